"""Read COSMED's exercise tests. The breaths stand to the right of the patient's details."""

from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import CartReader, cart_layout
from devices.samples import Role

# RR is left out, since it has only one interval a breath. So is SaO2, which is from a blood sample.
_NAMES = {"t": Role.TIME, "ve": Role.VE, "hr": Role.HR, "spo2": Role.SPO2, "alt": Role.ALTITUDE}


class CosmedReader(CartReader):
    """Reads the breaths of a COSMED export."""

    format = "COSMED exercise test"


def open_source(source: Source) -> list[Reader]:
    """Open a COSMED export."""
    layout = cart_layout(source.sheet, "rf", _NAMES) if source.sheet else None
    return [CosmedReader(layout, source.options)] if layout else []
