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
_SUMMARY_MARKS = (b"MaskOn ", b"Mask On ")  # STR.edf, which has one record for each day
_NIGHTS_FOLDER = "DATALOG"
_NIGHT_NAME = re.compile(r"\d{8}")
_MOST_LISTED_NIGHTS = 31
_REMEDY = f"give one night's folder in {_NIGHTS_FOLDER}"


def open_source(source: Source) -> list[Reader]:
    """Open one of a ResMed machine's files, or the folder of one night.

    Raises InputError, with the nights to choose from, for a whole card or its DATALOG.
    """
    if _is_summary(source.head):
        raise NoSamplesError(
            f"{source.path}: this is a ResMed's summary of each day, with no samples. "
            f"To read a night, {_REMEDY}, which is beside it on the card."
        )
    if _recognises(source.head):
        return [ResMedReader(source.path, source.options)]
    if readers := _open_night(source):
        return readers
    if (nights := _nights(source)) is not None:
        is_only_night = len(nights) == len(source.entries) == 1
        if is_only_night and (readers := _open_night(Source(nights[0], source.options))):
            return readers
        raise InputError(
            f"{source.path}: this is a ResMed's card, so {_REMEDY}. {_listing(nights)}"
        )
    is_empty = source.path.is_dir() and not source.entries
    if _files(source) or (is_empty and source.path.parent.name == _NIGHTS_FOLDER):
        raise NoSamplesError(
            f"{source.path}: this night holds no samples of airflow or oximetry. "
            f"Give another night's folder in {_NIGHTS_FOLDER}."
        )
    return []


def _recognises(head: bytes) -> bool:
    """Return whether a file that begins with these bytes is a ResMed machine's EDF."""
    return edf.recognises(head) and any(mark in head for mark in _MARKS)


def _is_summary(head: bytes) -> bool:
    return _recognises(head) and any(mark in head for mark in _SUMMARY_MARKS)


def _files(folder: Source) -> list[Path]:
    """Return the machine's EDF files in a folder, without its summary."""
    files = (Source(each, folder.options) for each in folder.entries if each.is_file())
    return [file.path for file in files if _recognises(file.head) and not _is_summary(file.head)]


def _nights(source: Source) -> list[Path] | None:
    """Return the nights' folders of a card or of its DATALOG, or None for any other source."""
    inner = [each for each in source.entries if each.name.upper() == _NIGHTS_FOLDER]
    folder = Source(inner[0], source.options) if inner else source
    nights = [each for each in folder.entries if _NIGHT_NAME.fullmatch(each.name) and each.is_dir()]
    files = (Source(each, source.options) for each in source.entries if each.is_file())
    latest = (Source(each, source.options) for each in nights[-_MOST_LISTED_NIGHTS:])
    is_card = any(_is_summary(file.head) for file in files) or any(map(_files, latest))
    return nights if is_card else None


def _listing(nights: Sequence[Path]) -> str:
    """Return a sentence that names the latest nights."""
    if not nights:
        return "It has none. If DATALOG holds files alone, give one night's with one --subject."
    names = ", ".join(each.name for each in nights[-_MOST_LISTED_NIGHTS:])
    if len(nights) > _MOST_LISTED_NIGHTS:
        return f"It has {len(nights):,} nights from {nights[0].name}. The latest are: {names}."
    return f"Its nights: {names}."


def _open_night(folder: Source) -> list[Reader]:
    """Open those of a night's files that have a signal to use.

    A damaged file is left out with a warning, so that the rest of the night can still be read.
    """
    readers: list[Reader] = []
    for path in _files(folder):
        try:
            readers.append(ResMedReader(path, folder.options))
        except NoSamplesError:
            continue  # events, or a mask that came off at once
        except InputError as error:
            folder.options.warn(f"{error} It is left out")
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
