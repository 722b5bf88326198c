"""Read the JSON in a recording, in which any field may be damaged."""

import json
from typing import Any

LONGEST_JSON = 1 << 20
"""Longer JSON, in characters, is taken to be damaged."""
DETAILS_COLUMN = "CASE WHEN length(details) < 16384 THEN details END"
"""SQL that selects the column `details`, or NULL if it is too long to be true."""
MOST_DETAILS = 5000
"""No more wearers than this are read, and no more streams."""
BAD_FIELD_ERRORS = (ValueError, KeyError, TypeError, AttributeError, OverflowError)
"""What the use of a missing or damaged field may raise."""


def json_fields(text: object) -> dict[str, Any]:
    """Return the fields of a JSON object, or no fields if the text is anything else."""
    if not isinstance(text, str) or len(text) > LONGEST_JSON:
        return {}
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}


def number_within(value: object, low: float, high: float) -> float | None:
    """Return a value that is a number from `low` to `high`, and None for any other."""
    return value if isinstance(value, int | float) and low <= value <= high else None


def text_or_none(value: object) -> str | None:
    return value if isinstance(value, str) else None
