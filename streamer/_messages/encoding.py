"""Turn events into values that strict JSON can hold."""

import math
from dataclasses import fields
from datetime import UTC, datetime
from functools import cache
from typing import Any

import numpy as np

_SIGNIFICANT_DIGITS = 6


def as_json_value(value: Any) -> Any:
    """Return a value as JSON can hold it. NaN and infinity become None.

    A dataclass becomes a dict, without the fields whose names begin with an underscore.
    """
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        # Times keep their milliseconds however long the recording, and small shares their digits.
        return round(value, 3) if abs(value) >= 1000 else float(f"{value:.{_SIGNIFICANT_DIGITS}g}")
    if isinstance(value, dict):
        return {key: as_json_value(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [as_json_value(each) for each in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    if isinstance(value, np.ndarray | np.generic):
        return as_json_value(value.tolist())
    kind: Any = type(value)
    return {name: as_json_value(getattr(value, name)) for name in _public_fields(kind)}


@cache
def _public_fields(kind: Any) -> list[str]:
    return [field.name for field in fields(kind) if not field.name.startswith("_")]
