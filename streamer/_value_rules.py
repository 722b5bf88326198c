"""Check the values that both the command line and the team file give.

Each function returns the value, or raises ValueError with what is wrong.
"""

ALTITUDE_M = (-500, 9000)
DEFAULT_PREFIX = "pbwatch"

_LONGEST_NAME = 200


def name(text: str) -> str:
    """Check the name of a wearer or a station."""
    if not text.strip() or len(text) > _LONGEST_NAME:
        raise ValueError(f"a name needs 1 to {_LONGEST_NAME} characters")
    return text


def prefix(text: str) -> str:
    """Check an MQTT topic prefix, and return it without a slash at either end."""
    levels = name(text.strip("/"))
    if set(levels) & set("+#$") or not levels.isprintable():
        raise ValueError("a prefix cannot hold +, #, $ or control characters")
    return levels


def altitude_m(metres: float) -> float:
    return within(metres, *ALTITUDE_M)


def within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise ValueError(f"{value:g} is not a number from {low:g} to {high:g}")
    return value
