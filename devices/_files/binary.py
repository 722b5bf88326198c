"""Sample encodings that numpy has no type for."""

import numpy as np
from numpy.typing import NDArray


def signed_24(data: NDArray[np.uint8]) -> NDArray[np.int32]:
    """Little-endian, three bytes a sample."""
    wide = np.zeros((len(data) // 3, 4), np.uint8)
    wide[:, 1:] = data[: 3 * len(wide)].reshape(-1, 3)
    return wide.view("<i4").ravel() >> 8


def packed_12(data: NDArray[np.uint8]) -> NDArray[np.int32]:
    """WFDB's format 212: two samples in three bytes, the middle one holding both high nibbles."""
    padded = np.append(data, np.zeros(-len(data) % 3, np.uint8))
    first, shared, second = padded.reshape(-1, 3).astype(np.int32).T
    pairs = np.column_stack([first | (shared & 0x0F) << 8, second | (shared & 0xF0) << 4])
    samples: NDArray[np.int32] = (pairs.ravel()[: 2 * len(data) // 3] ^ 0x800) - 0x800
    return samples
