"""Detect the encoding of a text file."""

import codecs
import locale
import os

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_UTF_16_ZERO_SHARE = 0.7


def detect_encoding(head: bytes, code_page: str | None = None) -> str:
    """Return the encoding of the text that begins with the bytes `head`.

    Unicode is recognised from the bytes. Anything else is taken to be in `code_page`. Without one,
    it is this computer's code page on Windows, and Windows-1252 elsewhere.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16, most Latin letters have a high byte of zero, and a low byte that is not.
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        high_zeros = high_bytes.count(0)
        low_zeros = head.count(0) - high_zeros
        if low_zeros < _UTF_16_ZERO_SHARE * len(high_bytes) < high_zeros:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return code_page or (locale.getencoding() if os.name == "nt" else "cp1252")
    return "utf-8-sig"
