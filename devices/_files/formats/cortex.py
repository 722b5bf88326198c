"""Read Cortex's exercise tests, from MetaSoft. The breaths stand under the patient's details."""

from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import CartReader, cart_layout
from devices.samples import Role

# The heart rate is HF in German, and FC in French, Spanish and Italian.
_NAMES = {
    "t": Role.TIME,
    "v'e": Role.VE,
    "spo2": Role.SPO2,
    **dict.fromkeys(("hr", "hf", "fc"), Role.HR),
}


class CortexReader(CartReader):
    """Reads the breaths of a Cortex export."""

    format = "Cortex exercise test"


def open_source(source: Source) -> list[Reader]:
    """Open a Cortex export."""
    layout = cart_layout(source.sheet, "v'e", _NAMES) if source.sheet else None
    return [CortexReader(layout, source.options)] if layout else []
