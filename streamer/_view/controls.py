"""Handle the keys: move the cursor, acknowledge alarms, and reply to each key."""

import math
from collections.abc import Callable

from streamer._alarms import Raising, kind_info, raising
from streamer._messages import Subject
from streamer._view.alerts import OwnedAlert, most_pressing_first
from streamer._view.bell import SILENCE_S, Bell
from streamer._view.progress import Progress
from streamer._view.urgency import rank, urgency
from streamer.events import Alert

Acknowledge = Callable[[Subject, Alert], str | None]
"""Acknowledges an alert. It may return a remark, which is added to the reply."""

HELP = (
    ("a", "acknowledge the alarm that is shown under the top line"),
    ("s", f"silence this bell for {SILENCE_S / 60:g} minutes, or end the silence"),
    ("Up, Down", "select a wearer (also k and j)"),
    ("Left, Right", "move by a column or a page"),
    ("Enter", "open the selected wearer, or go back to the team"),
    ("Esc", "go back to the team, and then to the most pressing wearer"),
    ("?", "show or hide this help"),
    ("q", "quit. While live, press it twice. Ctrl-C quits at once"),
)

_NOTICE_S = 20.0
_REPLY_S = 5.0
# `a` does nothing for a moment after the banner changes owner, or after the last `a`. So a double
# tap or a held key cannot acknowledge an alarm that nobody has read.
_READING_S = 0.7
_KEY_REPEAT_S = 0.3
_BROWSING_S = 15.0  # for so long after a key, an alarm that is not new leaves the cursor alone


class Controls:
    """Keeps the cursor and acts on keys.

    A key acts on what was last drawn, so it never acknowledges an alarm that nobody has seen.
    """

    def __init__(
        self,
        progress: Progress,
        acknowledge: Acknowledge,
        stop: Callable[[], None],
        now_s: Callable[[], float],
    ) -> None:
        self._progress = progress
        self._acknowledge = acknowledge
        self._stop = stop
        self._now_s = now_s
        self._is_live = progress.speed is None
        self.bell = Bell()
        self.wearers: list[Subject] = []
        """The wearers, with the most pressing first."""
        self.ringing: list[OwnedAlert] = []
        """The alarms that ring. The first is in the banner, and `a` acknowledges it."""
        self.is_open = False
        """Whether the selected wearer's detail fills the screen."""
        self.shows_help = False
        self.rows = 1
        """The number of wearers in one column, which Left and Right move by."""
        self._chosen: Subject | None = None  # with none, the cursor is on the most pressing
        self._unacknowledged: list[OwnedAlert] = []
        self._known: set[Raising] = set()
        self._banner_owner: Subject | None = None
        self._pressed_s = self._confirm_until_s = self._may_acknowledge_s = -math.inf
        self._notice = ""
        self._notice_until_s = -math.inf

    @property
    def selected(self) -> Subject | None:
        return self._chosen or next(iter(self.wearers), None)

    @property
    def notice(self) -> str:
        return self._notice if self._now_s() < self._notice_until_s else ""

    def notify(self, notice: str, for_s: float = _NOTICE_S) -> None:
        self._notice = notice
        self._notice_until_s = self._now_s() + for_s

    def update(self) -> None:
        """Sort the wearers and their alarms, for the frame that is about to be drawn."""
        self.wearers = sorted(self._progress.wearers, key=urgency)
        if self._chosen not in self.wearers:
            self._chosen, self.is_open = None, False
        if not self._is_live:
            return
        owners = *self.wearers, *self._progress.stations
        self._unacknowledged = most_pressing_first((o, a) for o in owners for a in o.unacknowledged)
        self.ringing = most_pressing_first((o, a) for o in owners for a in o.ringing)
        known = self._known
        self._known = {raising(alert) for _, alert in self.ringing}
        if self.ringing:
            self._follow_alarm(is_new=bool(self._known - known))
        before = self._banner_owner
        self._banner_owner = self.ringing[0].owner if self.ringing else None
        if before and self._banner_owner is not before:
            self._may_acknowledge_s = self._now_s() + _READING_S

    def press(self, key: str) -> None:
        """Act on a key, which is a character or a name from `key_names`."""
        key = key.lower() if len(key) == 1 else key
        is_confirming = self._now_s() < self._confirm_until_s
        self._confirm_until_s = -math.inf
        showed_help = self.shows_help
        self.shows_help = False
        self._pressed_s = self._now_s()
        moves = {"up": -1, "k": -1, "down": 1, "j": 1, "left": -self.rows, "right": self.rows}
        reply = ""
        if is_confirming and key in ("q", "y"):
            reply = self._quit()
        elif key == "a":
            reply = self._acknowledge_shown()
        elif key == "s":
            reply = self._silence()
        elif showed_help:
            pass  # any other key only closes the help
        elif key == "q":
            reply = self._ask_to_quit() if self._is_live else self._quit()
        elif key == "?":
            self.shows_help = True
        elif key not in (*moves, "enter", " ", "escape"):
            reply = f"{key if len(key) == 1 else 'That key'} does nothing here. ? lists the keys."
        elif len(self.wearers) < 2:
            reply = "There is no other wearer."
        elif key in moves:
            reply = self._move(moves[key])
        elif key == "escape" and not self.is_open:
            self._chosen = None
            reply = "The cursor is on the most pressing wearer."
        else:
            self._chosen, self.is_open = self.selected, not self.is_open
        self.notify(reply, _REPLY_S)

    def _follow_alarm(self, is_new: bool) -> None:
        """Put the cursor on whoever is ringing, unless the user is looking through the team."""
        first = next((owner for owner, _ in self.ringing if owner in self.wearers), None)
        if is_new or self._now_s() - self._pressed_s > _BROWSING_S:
            self.shows_help = False
            if first and first is not self._chosen:
                self._chosen, self.is_open = None, False
        # Of alarms of one priority, the selected wearer's is acknowledged first.
        self.ringing.sort(
            key=lambda each: (rank(each.alert).priority, each.owner is not self._chosen)
        )

    def _move(self, step: int) -> str:
        """Move the cursor, and return the reply."""
        before = self.wearers.index(self.selected) if self.selected else 0
        place = min(max(before + step, 0), len(self.wearers) - 1)
        self._chosen = self.wearers[place]
        if place != before:
            return ""
        return f"This is the {'first' if step < 0 else 'last'} wearer."

    def _acknowledge_shown(self) -> str:
        """Acknowledge every alert of the owner in the banner, and return the reply.

        If nothing rings, acknowledge the low alerts of the selected wearer, or of the first who has
        any.
        """
        if not self._is_live:
            return "A replay has no alarms to acknowledge."
        is_too_soon = self._now_s() < self._may_acknowledge_s
        self._may_acknowledge_s = max(self._may_acknowledge_s, self._now_s() + _KEY_REPEAT_S)
        waiting = [owner for owner, _ in (*self.ringing, *self._unacknowledged)]
        if not waiting:
            return "There is nothing to acknowledge."
        if is_too_soon:
            return "Another alert is waiting. Read it, and then press a again."
        owner = self.selected if not self.ringing and self.selected in waiting else waiting[0]
        assert owner
        alerts = [alert for each, alert in self._unacknowledged if each is owner]
        remarks = [self._acknowledge(owner, alert) for alert in alerts]
        kinds = ", ".join(dict.fromkeys(kind_info(alert.kind).words for alert in alerts))
        remark = next((f", {remark}" for remark in remarks if remark), "")
        return f"Acknowledged for {owner.subject}{remark}: {kinds}."

    def _silence(self) -> str:
        if not self._is_live:
            return "A replay has no bell to silence."
        self.bell.toggle_silence(self._progress.position_s)
        if self.bell.silence_left_s(self._progress.position_s):
            return f"The bell is silent for {SILENCE_S / 60:g} minutes. s turns it on again."
        return "The bell is on again."

    def _ask_to_quit(self) -> str:
        """Ask once more, since q lies beside a, and a slip would leave the team unwatched."""
        self._confirm_until_s = self._now_s() + _REPLY_S
        return "Quit? No alarm will sound here after that. Press q again to quit."

    def _quit(self) -> str:
        self._stop()
        return "Stopping."
