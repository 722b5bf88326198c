"""Results as the values of strict JSON."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from streamer._messages import _plain


def document(value: Any) -> Any:
    """A field whose name begins with an underscore is for the report's figures alone."""
    if is_dataclass(value):
        names = [field.name for field in fields(value) if not field.name.startswith("_")]
        return {name: document(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: document(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [document(each) for each in value]
    return _plain(value.item() if isinstance(value, np.generic) else value)
