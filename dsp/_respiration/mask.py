"""Recognise a mask that is loose or off, from the breaths that a metabolic cart reports."""

import math
import statistics
from collections import deque

from dsp._respiration.half_breaths import LONGEST_PAUSE_S
from dsp._respiration.ventilation import PAUSE_MARGIN_S, Knot, Pause

_RECENT_BREATHS = 6
_EVEN_RATIO = 1.5  # between the lengths of two breaths
_CLOCK_ERROR_S = 0.5  # many carts give their times in whole seconds
_JUMP_RATIO = 2.0  # between the ventilation of two breaths
_LEAKING_SHARE = 0.25  # of the ventilation before the mask came loose
_LEVEL_MEMORY_S = 120.0
_LOOSE_DOUBT, _MOST_DOUBT = 3, 6
_LAST_CHANCE_S = 45.0  # this long before the deadline, a single doubt is dropped


class MaskGuard:
    """Replaces the breaths of a loose mask by a gap.

    Through a loose mask a cart misses most breaths, and reports the rest at random times and
    sizes. In periodic breathing, evenly spaced breaths follow each apnoea. So a silence or an
    erratic breath adds to a count of doubt, and an even breath takes from it (a CUSUM test).
    Knots are held back while there is doubt. They pass if it returns to 0, and become a gap if it
    reaches `_LOOSE_DOUBT` first. Only ratios of ventilation are used, so its gain does not matter.
    """

    def __init__(self) -> None:
        self._doubt = 0
        self._is_loose = False
        self._held: list[Knot] = []
        self._held_pauses: list[Pause] = []
        self._deadline_s = math.inf  # what is still held then becomes a gap
        self._pauses: list[Pause] = []
        self._last_s = self._last_length_s = self._last_ve = math.nan
        self._follows_silence = False
        self._even_lengths_s: deque[float] = deque(maxlen=_RECENT_BREATHS)
        self._trusted_ve: deque[float] = deque(maxlen=_RECENT_BREATHS)
        self._trusted_s = 0.0  # the time of the last breath that passed

    def push(self, time_s: float, ve: float, knots: list[Knot], pause: Pause | None) -> list[Knot]:
        """Take one breath with its knots and the pause before it, and return the knots decided."""
        if not self._held:
            self._deadline_s = self._last_s + LONGEST_PAUSE_S
        self._held += knots
        if pause:
            self._held_pauses.append(pause)
        added = self._weigh(time_s, ve, follows_pause=pause is not None)
        self._doubt = min(max(self._doubt + added, 0), _MOST_DOUBT)
        # One doubt that never drains is PB with only one even breath for each pause.
        is_late = time_s > self._deadline_s - _LAST_CHANCE_S
        if is_late and added < 0 and self._doubt == 1 and not self._is_loose:
            self._doubt = 0
        if self._doubt == 0:
            self._trusted_ve.append(ve)
            self._trusted_s = time_s
            return self._release(time_s)
        if self._is_loose or self._doubt >= _LOOSE_DOUBT or time_s > self._deadline_s:
            return self._discard(time_s)
        return []

    def wait(self, until_s: float) -> list[Knot]:
        """Return a gap for the held knots, if no breaths have come in time to decide on them."""
        if self._held and until_s > self._deadline_s:
            return self._discard(self._deadline_s)
        return []

    def take_pauses(self) -> list[Pause]:
        """Return the pauses that have passed since the last call."""
        pauses, self._pauses = self._pauses, []
        return pauses

    def _weigh(self, time_s: float, ve: float, follows_pause: bool) -> int:
        """Return how much doubt a breath adds, and remember the breath."""
        length_s, self._last_s = time_s - self._last_s, time_s
        if not length_s > 0:
            return 0
        usual_s = statistics.median_low(self._even_lengths_s or [length_s])
        jumps = max(ve, self._last_ve) > _JUMP_RATIO * min(ve, self._last_ve)
        is_like_last = _is_even(length_s, self._last_length_s) and not jumps
        is_silence = length_s > 2 * usual_s + PAUSE_MARGIN_S and not is_like_last
        followed_silence, self._follows_silence = self._follows_silence, is_silence
        self._last_length_s, self._last_ve = length_s, ve

        if is_silence:
            return 1 if follows_pause and not followed_silence else 2
        if not is_like_last and not _is_even(length_s, usual_s):
            return 1 if jumps and not followed_silence else 0
        if self._is_loose and self._is_leaking(time_s, ve):
            return 0
        self._even_lengths_s.append(length_s)
        return -1

    def _is_leaking(self, time_s: float, ve: float) -> bool:
        """Say whether ventilation is far lower than rest since the last good breath can explain."""
        level = statistics.median(self._trusted_ve or [0.0])
        return ve < _LEAKING_SHARE * level * math.exp((self._trusted_s - time_s) / _LEVEL_MEMORY_S)

    def _release(self, known_s: float) -> list[Knot]:
        knots = [knot._replace(known_s=known_s) for knot in self._held]
        self._pauses += self._held_pauses
        self._held, self._held_pauses, self._is_loose = [], [], False
        return knots

    def _discard(self, known_s: float) -> list[Knot]:
        self._held, self._held_pauses, self._is_loose = [], [], True
        return [Knot(self._last_s, math.nan, math.nan, known_s)]


def _is_even(length_s: float, other_s: float) -> bool:
    """Say whether two breaths are about equally long."""
    shorter_s = min(length_s, other_s)
    return abs(length_s - other_s) <= (_EVEN_RATIO - 1) * shorter_s + _CLOCK_ERROR_S
