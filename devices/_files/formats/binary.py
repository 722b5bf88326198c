"""Decode the sample encodings that numpy has no type for."""

import numpy as np
from numpy.typing import NDArray


def signed_24(data: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Decode signed little-endian samples of three bytes each."""
    wide = np.zeros((len(data) // 3, 4), np.uint8)
    wide[:, 1:] = data[: 3 * len(wide)].reshape(-1, 3)
    return wide.view("<i4").ravel() >> 8


def packed_12(data: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Decode WFDB's format 212, which packs two signed 12-bit samples into three bytes.

    The middle byte holds the high four bits of both samples.
    """
    padded = np.append(data, np.zeros(-len(data) % 3, np.uint8))
    first, shared, second = padded.reshape(-1, 3).astype(np.int32).T
    pairs = np.column_stack([first | (shared & 0x0F) << 8, second | (shared & 0xF0) << 4])
    samples: NDArray[np.int32] = (pairs.ravel()[: 2 * len(data) // 3] ^ 0x800) - 0x800
    return samples
