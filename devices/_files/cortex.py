"""Cortex's exercise tests, from MetaSoft: the breaths, under the patient's details."""

from devices._files.options import Options
from devices._files.tables import CartReader, Sheet, cart_layout
from devices.samples import Role

# The heart rate is HF in German, and FC in French, Spanish and Italian.
_NAMES = {
    "t": Role.TIME,
    "v'e": Role.VE,
    "spo2": Role.SPO2,
    **dict.fromkeys(("hr", "hf", "fc"), Role.HR),
}


class CortexReader(CartReader):
    format = "Cortex exercise test"


def open_sheet(sheet: Sheet, options: Options) -> CartReader | None:
    layout = cart_layout(sheet, "v'e", _NAMES)
    return CortexReader(sheet, layout, options) if layout else None
