"""Parse dates and times of day, in the many ways that people and devices write them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from devices._files.options import DATE_ORDERS
from devices._files.tables.cells import to_number

EXCEL_EPOCH = datetime(1899, 12, 30)
EXCEL_DAYS = (30_000, 70_000)  # the years 1982 to 2091
_CLOCK = re.compile(
    r"(?<![\d:])(?P<first>\d{1,6}):(?P<second>\d\d?)(?::(?P<third>\d\d?))?"
    r"(?:(?:[.,]|(?<=\d\d:\d\d):)(?P<fraction>\d+))?\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?"
    r"\s*(?P<zone>(?:UTC|GMT)?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?|(?:Z|UTC|GMT)\b)?",
    re.IGNORECASE,
)
_PACKED = re.compile(r"^\s*((?:19|20)\d\d[01]\d[0-3]\d)[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)(?!\d)")
_DOTTED = re.compile(r"(?<=\d[ T])(\d\d?)\.(\d\d)\.(\d\d)\b")
_DOTTED_ALONE = re.compile(r"^([01]?\d|2[0-3])\.([0-5]\d)\.([0-5]\d)(?!\d| \d)")
_SIX_DIGITS = re.compile(r"^(\d\d)(\d\d)(\d\d)$")
_WITH_UNITS = re.compile(
    r"(\d\d?) ?[時时시h] ?(\d\d?) ?(?:[分분]|min|m) ?(\d\d?(?:[.,]\d+)?) ?[秒초s]"
)
# Japanese, Chinese and Korean put AM and PM before the time.
_HALF_DAYS = {"午前": "AM", "上午": "AM", "오전": "AM", "午後": "PM", "下午": "PM", "오후": "PM"}
_HALF_DAY_FIRST = re.compile(f"({'|'.join(_HALF_DAYS)}) ?(.*)")
_DAYS_ELAPSED = re.compile(r"^\s*(\d{1,3}) days?,? (\d\d?)(?=:)")
_ZONE_NAME = re.compile(r"\d:\d\d\S*(?: ?[AP]M)? +(?!OCT|OKT|SAT|SEPT|GMT)([A-Z]{2,4}T)\b")
# How each month begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    *("jan|ene|gen", "fe[bv]", "ma[re]|mrz|maa|mrt", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckut]t", "nov", "d[ei][cz]"),
)


class Moment(NamedTuple):
    """A moment is a cell's time of day, with its date still as text."""

    day: str
    """The text of the date, which may be empty."""
    seconds: float
    """The seconds since that day's midnight."""
    zone_s: int | None
    """The seconds by which its zone is ahead of UTC, or None if it gives no zone."""
    lacks_seconds: bool = False
    """Whether it is only two numbers, as 22:50 is. Those are read as minutes and seconds."""


def split_moment(cell: str) -> Moment | None:
    """Split a cell into its date, time of day and zone. Return None if it has no time of day."""
    cell = _with_colons(cell)
    if not (clock := _CLOCK.search(cell)):
        return None
    day = f"{cell[: clock.start()]} {cell[clock.end() :]}".strip(" ,T_'[]")
    first, second = int(clock["first"]), int(clock["second"])
    fraction = float(f".{clock['fraction'] or 0}")
    if clock["half"]:
        first = first % 12 + (12 if clock["half"] in "pP" else 0)
    zone_s = None
    if clock["zone"]:
        zone_s = 3600 * int(clock["hours"] or 0) + 60 * int(clock["minutes"] or 0)
        zone_s *= -1 if clock["sign"] == "-" else 1
    if clock["third"] or day or clock["half"]:
        seconds = 3600 * first + 60 * second + int(clock["third"] or 0)
        return Moment(day, seconds + fraction, zone_s)
    return Moment("", 60 * first + second + fraction, None, lacks_seconds=True)


def zone_name(cell: str) -> str | None:
    """Return the name of a cell's time zone, such as CST. A name may mean several zones."""
    found = _ZONE_NAME.search(cell)
    return found[1] if found else None


def clock_rewriter(cells: Sequence[str]) -> Callable[[str], str] | None:
    """Return a function that gives a column's times of day their colons, or None if none is needed.

    Alone, 235959 could be a number and 23.59.59 a date. Only the whole column shows what they are.
    """
    cells = [cell.strip() for cell in cells if cell.strip()]
    if _are_packed_clocks(cells):
        return lambda cell: _SIX_DIGITS.sub(r"\1:\2:\3", cell.strip().zfill(6)) if cell else cell
    dotted = [found for cell in cells if (found := _DOTTED_ALONE.match(cell))]
    # Dates have a month in the middle, and at most two years at the end.
    are_dates = len({each[3] for each in dotted}) <= 2 and all(
        1 <= int(each[2]) <= 12 for each in dotted
    )
    if 2 * len(dotted) > len(cells) and not are_dates:
        return lambda cell: _DOTTED_ALONE.sub(r"\1:\2:\3", cell.strip())
    return None


def clock_of_fraction(cell: str) -> str:
    """Turn a spreadsheet's fraction of a day into a time of day. Other cells stay as they are."""
    fraction = to_number(cell)
    if fraction is None or not 0 <= fraction < 1:
        return cell
    minutes, seconds = divmod(round(fraction * 86_400, 2), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:05.2f}"


def _are_packed_clocks(cells: Sequence[str]) -> bool:
    """Return whether the cells are times of day without colons, such as 235959.

    Each must be a valid time, and together they must span several minutes.
    """
    if not cells or not all(len(cell) <= 6 and cell.isdecimal() for cell in cells):
        return False
    minutes, seconds = {int(cell) // 100 for cell in cells}, {int(cell) % 100 for cell in cells}
    are_times = all(each < 2400 and each % 100 < 60 for each in minutes) and max(seconds) < 60
    return are_times and len(minutes) > 3 and len(seconds) > 5


def _with_colons(cell: str) -> str:
    """Rewrite 20250316T235000, 23時50分00秒 or 1 days 02:00:00 with a usual clock."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell)
        cell = _HALF_DAY_FIRST.sub(lambda found: f" {found[2]} {_HALF_DAYS[found[1]]}", cell)
    if ":" not in cell[:16] and (packed := _PACKED.sub(r"\1 \2:\3:\4", cell)) != cell:
        return packed
    if ":" not in cell:
        return _WITH_UNITS.sub(r"\1:\2:\3", _DOTTED.sub(r"\1:\2:\3", cell))
    if "day" in cell:
        return _DAYS_ELAPSED.sub(lambda found: str(24 * int(found[1]) + int(found[2])), cell)
    return cell


@lru_cache(maxsize=256)
def possible_dates(text: str) -> dict[str, date]:
    """Return the date that a text means in each of DATE_ORDERS in which it is valid.

    If the text shows its own order, as 2025-03-04 and a spreadsheet's serial number do, every
    order gives the same date.
    """
    if (serial := to_number(text)) and EXCEL_DAYS[0] < serial < EXCEL_DAYS[1]:
        return dict.fromkeys(DATE_ORDERS, EXCEL_EPOCH.date() + timedelta(int(serial)))
    plain = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    parts = re.findall(r"\d+", text)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    months = [
        str(number)
        for word in re.findall("[a-z]{3,}", plain)
        for number, start in enumerate(_MONTHS, 1)
        if re.match(start, word)
    ]
    is_named = len(parts) == 2 and bool(months)
    if is_named:  # a weekday may come first: "mardi 4 mars"
        parts.insert(1, months[-1])
    if len(parts) != 3 or max(map(len, parts)) > 4:
        return {}
    shown_order = None
    if len(parts[0]) == 4:
        shown_order = "ymd"
    elif is_named or "." in text:
        shown_order = "dmy"
    found = {}
    for order in DATE_ORDERS:
        year, month, day = (int(parts[(shown_order or order).index(part)]) for part in "ymd")
        try:
            found[order] = date(year + 2000 if year < 100 else year, month, day)
        except ValueError:
            continue
    return found
