"""Users' text and times, made fit to show."""


def printable(text: str) -> str:
    """Spell out control characters, so that a name or a label cannot drive the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def clock(seconds: float) -> str:
    """Time since the start, as h:mm:ss."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return "--" if value is None or value != value else f"{value:.{decimals}f}{unit}"
