"""Read a ResMed night: a folder of EDF files, with airflow in some and oximetry in others.

The machine begins a new set of files each time that the mask is put on.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from devices._files.formats import edf
from devices._files.options import Options
from devices._files.reader import NoSamplesError, Piece, Reader
from devices._files.source import Source
from devices.errors import InputError
from devices.samples import Role

_OWN_FIGURE = re.compile(r".*\.2s|(Mask ?)?Pres.*|RR|MV|Vt")
"""The labels of the mask's pressure, and of the figures that the machine computes."""
_OXIMETRY = {Role.SPO2, Role.HR}
_MARKS = (b"SRN=", b"Crc16 ", b"Flow.40ms", b"SpO2.1s")


def open_source(source: Source) -> list[Reader]:
    """Open one of a ResMed machine's files, or the folder of one night."""
    if _recognises(source.head):
        return [ResMedReader(source.path, source.options)]
    files = (Source(each, source.options) for each in source.entries if each.is_file())
    return _open_night([file.path for file in files if _recognises(file.head)], source.options)


def _recognises(head: bytes) -> bool:
    """Return whether a file that begins with these bytes is a ResMed machine's EDF."""
    return edf.recognises(head) and any(mark in head for mark in _MARKS)


def _open_night(files: Sequence[Path], options: Options) -> list[Reader]:
    """Open those of a night's files that have a signal to use.

    A damaged file is left out with a warning, so that the rest of the night can still be read.
    """
    readers: list[Reader] = []
    for path in files:
        try:
            readers.append(ResMedReader(path, options))
        except NoSamplesError:
            continue  # events, or a mask that came off at once
        except InputError as error:
            options.warn(f"{error} It is left out")
    return [reader for reader in readers if reader.chosen]


class ResMedReader(edf.EdfReader):
    """Reads one ResMed EDF file, without the machine's own figures or an unworn oximeter."""

    has_sequels = True

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        self.format = f"ResMed {self.format}"
        for place, signal in enumerate(self.signals):
            if _OWN_FIGURE.fullmatch(signal.label):
                self.signals[place] = replace(signal, unfit="it is the machine's own figure")
        self.choose()
        if self.chosen and self.chosen.keys() <= _OXIMETRY and not self._has_values():
            for place in self.chosen.values():
                self.exclude(place, "no oximeter was worn")

    def pieces(self) -> Iterator[Piece]:
        for piece in super().pieces():
            for role in piece.samples.keys() & _OXIMETRY:
                _, values = piece.samples[role]
                values[values <= 0] = np.nan  # it writes -1 for no reading
            yield piece

    def _has_values(self) -> bool:
        """Return whether any chosen channel has a reading anywhere in the file."""
        return any(np.isfinite(v).any() for p in self.pieces() for _, v in p.samples.values())
