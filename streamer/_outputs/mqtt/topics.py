"""Build MQTT topics, in which any name takes exactly one level."""

from dataclasses import dataclass

STATION_LEVEL = "_station"


@dataclass(frozen=True)
class Topics:
    """The topics under one prefix. `kind` is an event's type, or "ack"."""

    prefix: str

    def of(self, subject: str, kind: str) -> str:
        return f"{self.prefix}/{topic_level(subject)}/{kind}"

    def of_station(self, name: str) -> str:
        """Return the topic on which a station is "online" or "offline"."""
        return f"{self.prefix}/{STATION_LEVEL}/{topic_level(name)}"

    def of_anyone(self, kind: str) -> str:
        """Return the filter that matches this kind for every subject."""
        return f"{self.prefix}/+/{kind}"


def topic_level(name: str) -> str:
    """Percent-encode whatever would split a level, be a wildcard, or look like `_station`."""
    level = ""
    for place, character in enumerate(name):
        is_reserved = character in "/+#% " or (place == 0 and character in "_$")
        if is_reserved or not character.isprintable():
            level += "".join(f"%{byte:02X}" for byte in character.encode(errors="surrogatepass"))
        else:
            level += character
    return level
