"""Events as plain lines, for a pipe or a log."""

import textwrap
from typing import TextIO

from streamer._alarms import kind_info
from streamer._messages import Message
from streamer._text import clock, number, printable, time_of_day
from streamer.events import Alert, Basis, ClearedBy, Episode, Pattern, Summary, Verdict, Window

_LISTED_EPISODES = 12
_TEXT_WIDTH = 58
_CRITERIA = {
    "aasm_cheyne_stokes": "AASM's CSB rule",
    "corra": "Corrà's criterion",
    "leite": "Leite's criterion",
}
_PATTERNS = {
    Pattern.HYPOXIC_EXERCISE: "as in exercise in hypoxia",
    Pattern.ALTITUDE: "as at altitude",
    Pattern.CHEYNE_STOKES: "as in Cheyne-Stokes breathing",
    Pattern.EXERCISE_OSCILLATION: "as in exercise oscillation",
    Pattern.LONG_CYCLE: "long cycles",
    Pattern.OBSTRUCTIVE: "as in repeated obstruction",
}


class PlainLines:
    def __init__(self, stream: TextIO, summaries: bool = True) -> None:
        self._stream, self._summaries = stream, summaries

    def publish(self, message: Message) -> None:
        subject = printable(message.subject)
        live_time = "" if message.replay or not message.time else time_of_day(message.time)
        match message.event:
            case Window() as window:
                line = f"{live_time or clock(window.end)}  {subject}  {_describe_window(window)}"
            case Alert() as alert:
                line = f"{live_time or clock(alert.t)}  {subject}  {describe_alert(alert)}"
            case Summary() as summary if self._summaries:
                line = "\n" + describe_summary(message.subject, summary)
            case _:
                return
        print(line, file=self._stream, flush=True)


def describe_alert(alert: Alert) -> str:
    label: str = alert.state
    if alert.state == "raised":
        label = f"{'STILL' if alert.repeat else 'ALERT'} ({alert.priority})"
    elif alert.cleared_by not in (None, ClearedBy.RECOVERY):
        label = f"cleared with no recovery ({printable(kind_info(alert.kind).words)})"
    return f"{label}: {printable(alert.message)}"


def describe_summary(subject: str, summary: Summary) -> str:
    episodes = summary.episodes
    if episodes:
        count = "1 episode" if len(episodes) == 1 else f"{len(episodes)} episodes"
        finding = f"{clock(summary.pb_s)} in {count}"
    elif summary.score is None:
        finding = "unknown: no 6-minute window had enough signal"
    else:
        finding = "none found in the usable signal"
    rows = {
        "Recording": f"{clock(summary.duration_s)}, with a usable signal for "
        f"{clock(summary.usable_s)}",
        "Periodic breathing": finding,
        "PBI": f"{number(summary.pbi, 1)} deep cycles an hour",
        "ODI": f"{number(summary.odi4, 1)} dips of 4 points an hour",
    }
    if summary.settings.volume_units:
        rows["Volumes"] = summary.settings.volume_units
    for field, name in _CRITERIA.items() if summary.criteria else ():
        if (criterion := getattr(summary.criteria, field)).met is not None:
            rows[name] = f"{'met' if criterion.met else 'not met'}: {criterion.detail}"
    lines = [f"Summary for {printable(subject)}"]
    lines += [f"  {name:<20}{printable(text)}" for name, text in rows.items()]
    for place, episode in enumerate(episodes[:_LISTED_EPISODES], 1):
        first, *rest = textwrap.wrap(describe_episode(episode), _TEXT_WIDTH)
        lines += [f"  {f'Episode {place}':<20}{first}", *(" " * 22 + line for line in rest)]
    if len(episodes) > _LISTED_EPISODES:
        lines.append(f"  and {len(episodes) - _LISTED_EPISODES} more, which --json lists")
    if rows.keys() & _CRITERIA.values():
        lines.append("  Criteria that are met are no diagnosis.")
    return "\n".join(lines)


def describe_episode(episode: Episode) -> str:
    measures = {
        "depth {:.2f}": episode.depth,
        "pauses of {:.0f} s": episode.pause_s,
        "loop gain {:.2f}": episode.loop_gain,
        "SpO2 dips {:.0f} s later": episode.spo2_delay_s,
        "troughs look {}": episode.troughs,
    }
    parts = [f"{clock(episode.start)} to {clock(episode.end)}"]
    parts.append(f"{episode.cycles} cycles of {episode.cycle_s:.0f} s")
    parts += (
        [f"{episode.deep_cycles} deep"] if episode.depth is not None else [f"from {episode.basis}"]
    )
    parts += [_PATTERNS.get(episode.pattern, episode.pattern)] if episode.pattern else []
    parts += [words.format(value) for words, value in measures.items() if value is not None]
    return printable(", ".join(parts))


def _describe_window(window: Window) -> str:
    if window.state is Verdict.UNKNOWN:
        parts = [f"unknown: {printable(window.reason or '')}"]
    elif window.state is Verdict.PB:
        parts = [f"PB, {number(window.cycle_s)} s cycle, score {number(window.score, 2)}"]
    else:
        parts = [f"no PB, score {number(window.score, 2)}"]
    if window.state is not Verdict.UNKNOWN and window.basis in (
        Basis.ACCEL,
        Basis.ECG,
        Basis.RR,
        Basis.SPO2,
    ):
        parts[0] += f", from {window.basis}"
    vitals = {"breaths": window.breaths_per_min, "pulse": window.hr_bpm, "SpO2": window.spo2}
    if window.ve_l_min is not None:
        parts.append(f"VE {window.ve_l_min:.1f} L/min")
    parts += [f"{name} {value:.0f}" for name, value in vitals.items() if value is not None]
    return "  ".join(parts)
