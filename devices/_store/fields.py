"""Read the JSON in a recording, in which any field may be damaged."""

import json
from typing import Any

LONGEST_JSON = 1 << 20
DETAILS = "CASE WHEN length(details) < 16384 THEN details END"
MOST_DETAILS = 5000
"""Rows of wearers, or of streams."""
BAD_FIELD = (ValueError, KeyError, TypeError, AttributeError, OverflowError)


def parsed(text: object) -> dict[str, Any]:
    """Return the fields of a JSON object, or no fields if the text is anything else."""
    if not isinstance(text, str) or len(text) > LONGEST_JSON:
        return {}
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}


def number(value: object, low: float, high: float) -> float | None:
    """Return a value that is a number from `low` to `high`, and None for any other."""
    return value if isinstance(value, int | float) and low <= value <= high else None
