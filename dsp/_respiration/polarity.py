"""Tell inspirations from expirations, since a belt may be worn with either polarity."""

from collections.abc import Sequence
from itertools import pairwise

from dsp._respiration.half_breaths import STALL_S, HalfBreath

_CLEAR_REST_S = 0.05  # for each half-breath: a smaller excess of rest says nothing of polarity


def breaths_of(half_breaths: Sequence[HalfBreath]) -> list[HalfBreath]:
    """Return the inspirations among a whole recording's half-breaths.

    A rise is taken for an inspiration, unless the rests clearly come after the rises: people rest
    after breathing out.
    """
    rest_after_rises_s = rest_after_falls_s = 0.0
    for half_breath, following in pairwise(half_breaths):
        if half_breath.change * following.change < 0:
            rest_s = min(max(0.0, following.start_s - half_breath.end_s), STALL_S)
            if half_breath.change > 0:
                rest_after_rises_s += rest_s
            else:
                rest_after_falls_s += rest_s
    if rest_after_rises_s > 3 * rest_after_falls_s + _CLEAR_REST_S * len(half_breaths):
        return [each for each in half_breaths if each.change < 0]
    return [each for each in half_breaths if each.change > 0]
