"""Read the CSV files of Vernier's respiration belt, which measures breathing as a force."""

import re
from dataclasses import replace

from devices._files import roles
from devices._files.reader import Reader
from devices._files.source import Source
from devices._files.tables import TableReader
from devices.samples import Role

_FORCE = re.compile(r"(.*:)? ?(force|kraft|kracht|fuerza|forza|força) ?\(N\)", re.IGNORECASE)


def open_source(source: Source) -> list[Reader]:
    """Open a table that has a force, either in a named set of data or beside a breathing rate."""
    if not (layout := source.layout):
        return []
    forces = {
        at: found
        for at, column in enumerate(layout.columns)
        if (found := _FORCE.fullmatch(column.label))
    }
    has_rate = any(roles.could_be(Role.BREATHING_RATE, column) for column in layout.columns)
    if not any(has_rate or found[1] for found in forces.values()):
        return []
    columns = [
        replace(column, alias=Role.VOLUME) if at in forces else column
        for at, column in enumerate(layout.columns)
    ]
    reader = VernierReader(replace(layout, columns=columns), source.options)
    if len(forces) > 1 and Role.VOLUME not in source.options.channels:
        reader.warn(
            f"it has {len(forces)} sets of data, and only one is read. Choose it with "
            f"--channel volume=NUMBER. Its columns: {roles.listing(layout.columns)}"
        )
    return [reader]


class VernierReader(TableReader):
    """Reads one set of data from Vernier's Graphical Analysis."""

    format = "Vernier respiration belt"
