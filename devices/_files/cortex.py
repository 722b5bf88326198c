"""Read Cortex's exercise tests, from MetaSoft. The breaths stand under the patient's details."""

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
    """Reads the breaths of a Cortex export."""

    format = "Cortex exercise test"


def open_sheet(sheet: Sheet, options: Options) -> CartReader | None:
    """Return a reader if the sheet is a Cortex export, or else None."""
    layout = cart_layout(sheet, "v'e", _NAMES)
    return CortexReader(sheet, layout, options) if layout else None
