"""Read COSMED's exercise tests. The breaths stand to the right of the patient's details."""

from devices._files.options import Options
from devices._files.tables import CartReader, Sheet, cart_layout
from devices.samples import Role

# RR is left out, since it has only one interval a breath. So is SaO2, which is from a blood sample.
_NAMES = {"t": Role.TIME, "ve": Role.VE, "hr": Role.HR, "spo2": Role.SPO2, "alt": Role.ALTITUDE}


class CosmedReader(CartReader):
    """Reads the breaths of a COSMED export."""

    format = "COSMED exercise test"


def open_sheet(sheet: Sheet, options: Options) -> CartReader | None:
    """Return a reader if the sheet is a COSMED export, or else None."""
    layout = cart_layout(sheet, "rf", _NAMES)
    return CosmedReader(sheet, layout, options) if layout else None
