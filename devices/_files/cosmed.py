"""COSMED's exercise tests: the breaths, to the right of the patient's details."""

from devices._files.options import Options
from devices._files.tables import CartReader, Sheet, cart_layout
from devices.samples import Role

# Its RR is one interval a breath, and its SaO2 a blood sample's.
_NAMES = {"t": Role.TIME, "ve": Role.VE, "hr": Role.HR, "spo2": Role.SPO2, "alt": Role.ALTITUDE}


class CosmedReader(CartReader):
    format = "COSMED exercise test"


def open_sheet(sheet: Sheet, options: Options) -> CartReader | None:
    layout = cart_layout(sheet, "rf", _NAMES)
    return CosmedReader(sheet, layout, options) if layout else None
