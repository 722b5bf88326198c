"""Confirm a change only once it has lasted, so that a flicker raises and clears no alert."""


class Debouncer:
    """Follows a level, such as the severity of a fault, where 0 means that all is well.

    A higher level is confirmed after `raise_after_s`, and a lower one after `clear_after_s`.
    """

    def __init__(self, raise_after_s: float, clear_after_s: float) -> None:
        self._raise_after_s = raise_after_s
        self._clear_after_s = clear_after_s
        self._observed = 0
        self.level = 0
        """The confirmed level."""
        self.since_s = 0.0
        """When the observed level last changed."""

    def observe(self, level: int, now_s: float) -> bool:
        """Take the level at this time, and say whether the confirmed level has changed."""
        if level != self._observed:
            self._observed, self.since_s = level, now_s
        wait_s = self._raise_after_s if level > self.level else self._clear_after_s
        if level == self.level or now_s - self.since_s < wait_s:
            return False
        self.level = level
        return True
