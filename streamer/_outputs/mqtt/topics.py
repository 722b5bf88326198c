"""MQTT topics, in which any name is one level."""

from dataclasses import dataclass

STATION_LEVEL = "_station"


@dataclass(frozen=True)
class Topics:
    prefix: str

    def of(self, subject: str, kind: str) -> str:
        return f"{self.prefix}/{topic_level(subject)}/{kind}"

    def of_station(self, name: str) -> str:
        return f"{self.prefix}/{STATION_LEVEL}/{topic_level(name)}"

    def of_anyone(self, kind: str) -> str:
        return f"{self.prefix}/+/{kind}"


def topic_level(name: str) -> str:
    """Percent-encode whatever would split a level, be a wildcard, or pass for `_station`."""
    return "".join(
        "".join(f"%{byte:02X}" for byte in each.encode(errors="surrogatepass"))
        if each in "/+#% " or not each.isprintable() or (place == 0 and each in "_$")
        else each
        for place, each in enumerate(name)
    )
