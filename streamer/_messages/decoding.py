"""Read events back from JSON. Anyone may have sent it, so every field is checked."""

import dataclasses
import functools
import json
import math
import re
import types
import typing
from datetime import UTC, datetime
from enum import Enum
from typing import Any

from streamer._messages.message import Message, State, Status
from streamer.events import Alert, AlertKind, AlertState, Basis, ClearedBy, Pattern, Summary, Window

_LARGEST_MESSAGE_BYTES = 1 << 20
_LARGEST_ACK_BYTES = 1000
_LONGEST_TEXT = 1000
_LARGEST_NUMBER = 1e9  # as seconds, this keeps any time within the calendar
_LARGEST_COUNT = 2**63
_FEATURE_PREFIXES = ("ve_", "hr_", "coh_")
_YEARS = range(1900, 3000)
_EVENTS = {kind.type: kind for kind in (Window, Alert, Summary, State, Status)}
# A newer station may send values of these that this version lacks. They are kept as text.
_OPEN_ENUMS = (AlertKind, Basis, ClearedBy, Pattern)


def decode_message(payload: bytes | str) -> Message:
    """Return the message in a payload.

    Raise ValueError unless it is an event that has every field of its type.
    """
    try:
        if len(payload) > _LARGEST_MESSAGE_BYTES:
            raise ValueError("it is too long")
        fields = json.loads(payload)
        if fields["schema"] != 1:
            raise ValueError("its schema is not 1")
        if (fields["type"], fields.get("state")) == (Alert.type, AlertState.CLEARED):
            fields["cleared_by"] = fields.get("cleared_by") or _cause_of_clearing(fields["message"])
        event = _build(_EVENTS[fields["type"]], fields)
        return _build(Message, fields, event=event)
    except (KeyError, TypeError, AttributeError, RecursionError, OverflowError) as error:
        raise ValueError(f"it is no event ({type(error).__name__})") from None


def decode_ack(payload: bytes) -> tuple[str, float | None] | None:
    """Return the `id` and any `raised_t` of an acknowledgement, or None if it is not one."""
    try:
        fields = json.loads(payload[:_LARGEST_ACK_BYTES])
        raised_t = _value(float | None, fields.get("raised_t"), "raised_t")
        return _value(str, fields["id"], "id"), raised_t
    except (ValueError, KeyError, AttributeError, RecursionError):
        return None


def _cause_of_clearing(message: str) -> ClearedBy:
    """Find why an alert of version 0.1.0 was cleared. Only its message said so."""
    if message.startswith("The signal was lost"):
        return ClearedBy.SIGNAL_LOST
    if re.search(r"The recording ended|[Mm]onitoring ended|Monitoring was cut off", message):
        return ClearedBy.END_OF_MONITORING
    return ClearedBy.RECOVERY


def _build(kind: Any, fields: dict[str, Any], **ready: Any) -> Any:
    """Make a dataclass from its JSON fields. Those in `ready` are already decoded."""
    hints = _hints(kind)
    found = {
        name: _value(hint, fields[name], name)
        for name, hint in hints.items()
        if name in fields.keys() - ready.keys()
    }
    return kind(**found, **ready)


@functools.cache
def _hints(kind: Any) -> dict[str, Any]:
    """Return the type of each field of a dataclass."""
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _value(hint: Any, value: Any, name: str) -> Any:
    """Return a JSON value as the type `hint`, or raise ValueError with the field's `name`."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is types.UnionType:
        return None if value is None else _value(parts[0], value, name)
    if origin is tuple and isinstance(value, list):
        return tuple(_value(parts[0], each, name) for each in value)
    if origin is dict:
        return {_value(str, key, name): _value(parts[1], each, name) for key, each in value.items()}
    if dataclasses.is_dataclass(hint):
        return _build(hint, value)
    if hint is float and value is None and name.startswith(_FEATURE_PREFIXES):
        return math.nan
    if hint is float and type(value) in (int, float) and _is_float_in_range(value, name):
        return float(value)
    if hint is int and type(value) is int and _is_int_in_range(value, name):
        return value
    if hint is bool and type(value) is bool:
        return value
    if isinstance(value, str):
        return _from_text(hint, value[:_LONGEST_TEXT], name)
    raise ValueError(f"its {name} is not what it should be")


def _is_float_in_range(value: float, name: str) -> bool:
    return abs(value) < _LARGEST_NUMBER or name == "ve_slope"


def _is_int_in_range(value: int, name: str) -> bool:
    is_time = name in ("start", "end")
    return 0 <= value < (_LARGEST_NUMBER if is_time else _LARGEST_COUNT)


def _from_text(hint: Any, text: str, name: str) -> Any:
    """Return a JSON string as the time, text or enum member that `hint` asks for."""
    if hint is datetime:
        instant = datetime.fromisoformat(text)
        if instant.tzinfo and instant.year in _YEARS:
            return instant.astimezone(UTC)
    if hint is str or (hint in _OPEN_ENUMS and text not in list(hint)):
        return text
    if isinstance(hint, type) and issubclass(hint, Enum):
        return hint(text)
    raise ValueError(f"its {name} is not what it should be")
