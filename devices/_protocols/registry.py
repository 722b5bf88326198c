"""List every kind of device.

`scan` takes the first kind that fits, so the standard services come last.
"""

from devices._protocols import (
    berrymed,
    bitalino,
    cms50,
    heart_rate,
    lines,
    movesense,
    nonin,
    o2ring,
    oximeter,
    polar,
    zephyr,
)

KINDS = {
    module.KIND.name: module.KIND
    for module in (
        bitalino,
        zephyr,
        polar,
        movesense,
        nonin,
        berrymed,
        cms50,
        o2ring,
        oximeter,
        heart_rate,
        lines,
    )
}
