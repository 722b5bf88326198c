"""Decode the messages of a FIT file with fitdecode, as far as the file is whole."""

import io
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from devices._files.content import Content

MARK, MARK_AT = b".FIT", slice(8, 12)
_BODY_SIZE_AT = slice(4, 8)


class Message(NamedTuple):
    """A message's name, and its valid fields by their names in the FIT profile."""

    name: str
    fields: dict[str, Any]


def read_messages(
    content: Content, names: Collection[str], warn: Callable[[str], None]
) -> Iterator[Message]:
    """Yield the messages that have these names. Any damage ends them, with a warning."""
    import fitdecode  # it takes long to import

    with content.open() as file:
        frames = fitdecode.FitReader(
            _Unfinished(file),
            processor=None,
            check_crc=fitdecode.CrcCheck.READONLY,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        )
        try:
            for frame in frames:
                if frame.frame_type == fitdecode.FIT_FRAME_DATA and frame.name in names:
                    yield Message(frame.name, _valid_fields(frame))
                elif frame.frame_type == fitdecode.FIT_FRAME_CRC and not frame.matched:
                    warn("its checksum is wrong, so some values may be too. Copy it again")
        except (fitdecode.FitEOFError, EOFError):
            warn("it is cut short, as when a battery runs out; reading what is there")
        except OSError:
            raise
        except Exception:  # on damage, fitdecode raises errors of many built-in types
            share = file.tell() / content.size
            warn(f"it is damaged {share:.0%} of the way through; reading what comes before that")


def _valid_fields(frame: Any) -> dict[str, Any]:
    """Return a message's valid fields, as they were written.

    An app's developer field may have any field's name, and fitdecode derives some fields from
    coarser ones. Both kinds are left out.
    """
    fields = {}
    for field in frame.fields:
        is_written = field.field_def is not None
        if field.value is None or (is_written and field.field_def.is_dev):
            continue
        if field.name == "timestamp":
            fields[field.name] = field.raw_value
        elif is_written:
            fields[field.name] = field.value
    return fields


class _Unfinished:
    """Gives a file's bytes, with the largest size in a header that has none.

    A watch fills in the size when it closes the file, which a flat battery prevents.
    """

    def __init__(self, file: io.BufferedIOBase) -> None:
        header = bytearray(file.read(MARK_AT.stop))
        if not any(header[_BODY_SIZE_AT]):
            header[_BODY_SIZE_AT] = b"\xff" * 4
        self._header, self._file = io.BytesIO(header), file

    def read(self, size: int) -> bytes:
        return self._header.read(size) or self._file.read(size)
