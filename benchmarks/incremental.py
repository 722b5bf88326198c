"""Measure whether reusing the last window's work is faster than computing from scratch."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import dsp
from benchmarks.beside_peers import window_pairs
from benchmarks.measuring import Result, fastest_s, ratio
from dsp import coherence
from dsp._base import Floats, kernel, summing_kernel
from dsp._periodicity import LOOKBACK_S, Conditioner

_STEP, _WINDOW, _LAGS = 90, 360, 21


def incremental() -> Iterator[Result]:
    """Time the high-pass filter, the coherence's lag products and the entropies both ways.

    A ratio over 1 means that reuse is faster. Burg's recursion has no incremental form.
    """
    x, y = ((each - each.mean()) / each.std() for each in window_pairs()[2])
    history, running = np.resize(x, LOOKBACK_S), Conditioner()
    with_state_s, scratch_s = fastest_s(
        lambda: running.push(x[:_STEP]), lambda: Conditioner().push(history)
    )
    yield ratio("high-pass, with state", with_state_s, scratch_s, "kept")

    blocks, running_sums, fresh = (
        np.zeros((4, 2, _LAGS, 2, 2)),
        np.empty((_LAGS, 2, 2)),
        np.empty((_LAGS, 2, 2)),
    )
    for end in range(_STEP, _WINDOW + 1, _STEP):
        _slide_lag_sums(x[:end], y[:end], blocks, running_sums)
    coherence._correlate(x, y, fresh)
    agrees = np.allclose(running_sums / _WINDOW, fresh)
    with_state_s, scratch_s = fastest_s(
        lambda: _slide_lag_sums(x, y, blocks, running_sums),
        lambda: coherence._correlate(x, y, fresh),
    )
    yield ratio("lag products, with running sums", with_state_s, scratch_s, "not kept", agrees)

    distances, counts = np.abs(x[:, None] - x), np.empty((2, _WINDOW), np.int64)
    _slide_matches(x, distances, 0.15, counts, step=0)
    pairs = counts[:, :-2].sum(axis=1) - (_WINDOW - 2)
    agrees = np.isclose(np.log(pairs[0] / pairs[1]), dsp.sample_entropy(x))
    with_state_s, scratch_s = fastest_s(
        lambda: _slide_matches(x, distances, 0.15, counts, _STEP), lambda: dsp.entropies(x)
    )
    yield ratio("entropies, with kept distances", with_state_s, scratch_s, "not kept", bool(agrees))


@summing_kernel
def _slide_lag_sums(x: Floats, y: Floats, blocks: Floats, out: Floats) -> None:
    """Update the window's sums of lag products, computing only those of the last step.

    It does not correct for the window's mean, so a real version would be slower.
    """
    first = len(x) - _STEP
    own = blocks[first // _STEP % 4]
    for lag in range(_LAGS):
        # Products within the step, and those that reach back into the one before.
        for part, (start, end) in enumerate(
            ((first + lag, len(x)), (max(first, lag), first + lag))
        ):
            a, b, c, d = x[start:end], y[start:end], x[start - lag :], y[start - lag :]
            xx = xy = yx = yy = 0.0
            for n in range(len(a)):
                xx, xy, yx, yy = (
                    xx + a[n] * c[n],
                    xy + a[n] * d[n],
                    yx + b[n] * c[n],
                    yy + b[n] * d[n],
                )
            own[part, lag, 0, 0], own[part, lag, 0, 1] = xx, xy
            own[part, lag, 1, 0], own[part, lag, 1, 1] = yx, yy
    parts, total = blocks.reshape(8, -1), out.reshape(-1)
    for k in range(len(total)):
        total[k] = parts[0, k]
    for part in parts[2:]:  # the oldest step reaches back to nothing
        for k in range(len(total)):
            total[k] += part[k]


@kernel
def _slide_matches(
    x: Floats, distances: Floats, limit: float, counts: NDArray[np.int64], step: int
) -> None:
    """Count the entropies' template matches, computing only the distances of the last step.

    The limit changes with the window's SD, so every distance must still be compared with it.
    """
    n = len(x)
    for i in range(n - step, n):
        for j in range(n):
            distances[i, j] = abs(x[i] - x[j])
    for i in range(n - 2):
        first, second, third = distances[i], distances[i + 1, 1:], distances[i + 2, 2:]
        short = long = 0
        for j in range(n - 2):
            is_near = (first[j] <= limit) & (second[j] <= limit)
            short, long = short + is_near, long + (is_near & (third[j] <= limit))
        counts[0, i], counts[1, i] = short, long
