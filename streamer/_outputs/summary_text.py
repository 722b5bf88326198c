"""Describe a wearer's summary and its episodes in plain text."""

import textwrap

from streamer._messages import SURROGATE_NAMES, describe_no_pb
from streamer._text import clock, number, printable
from streamer.events import Episode, Pattern, Summary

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
    Pattern.SHORT_CYCLE: "short cycles",
    Pattern.LONG_CYCLE: "long cycles",
    Pattern.OBSTRUCTIVE: "as in repeated obstruction",
}


def describe_summary(subject: str, summary: Summary, cause: str | None = None) -> str:
    """Return a wearer's summary as lines of text. `cause` is why most windows were unknown."""
    episodes = summary.episodes
    if episodes:
        count = "1 episode" if len(episodes) == 1 else f"{len(episodes)} episodes"
        finding = f"{clock(summary.pb_s)} in {count}"
        if names := [SURROGATE_NAMES[each] for each in summary.bases if each in SURROGATE_NAMES]:
            when = "" if len(names) == len(summary.bases) else "for part of the time "
            finding += f"; {when}there was only {' or '.join(names)}, which can miss PB"
    elif summary.score is None:
        finding = "unknown: no 6-minute window had enough signal"
        if cause:
            finding += f". Most often, {cause}"
    else:
        finding = describe_no_pb(summary.bases) or "none found in the usable signal"
    rows = {
        "Recording": f"{clock(summary.duration_s)}, with a usable signal for "
        f"{clock(summary.usable_s)}",
        "Periodic breathing": finding,
        "PBI": f"{number(summary.pbi, 1)} deep cycles an hour",
        "ODI": f"{number(summary.odi4, 1)} dips of 4 points an hour",
    }
    if summary.settings.volume_units:
        rows["Volumes"] = summary.settings.volume_units
    criteria = _criteria_rows(summary)
    rows |= criteria
    lines = [f"Summary for {printable(subject)}"]
    lines += [line for name, text in rows.items() for line in _row(name, printable(text))]
    for place, episode in enumerate(episodes[:_LISTED_EPISODES], 1):
        lines += _row(f"Episode {place}", _describe_episode(episode))
    if len(episodes) > _LISTED_EPISODES:
        lines.append(f"  and {len(episodes) - _LISTED_EPISODES} more, which --json lists")
    if criteria:
        lines.append("  Criteria that are met are no diagnosis.")
    return "\n".join(lines)


def _row(name: str, text: str) -> list[str]:
    """Return the lines of one row, with its text wrapped beside its name."""
    first, *rest = textwrap.wrap(text, _TEXT_WIDTH)
    return [f"  {name:<20}{first}", *(" " * 22 + line for line in rest)]


def _criteria_rows(summary: Summary) -> dict[str, str]:
    """Return the result of each published criterion that could be applied, by its name."""
    if summary.criteria is None:
        return {}
    rows = {}
    for field, name in _CRITERIA.items():
        criterion = getattr(summary.criteria, field)
        if criterion.value is not None:
            rows[name] = f"{criterion._outcome}: {criterion.detail}"
    return rows


def _describe_episode(episode: Episode) -> str:
    measures = {
        "depth {:.2f}": episode.depth,
        "pauses of {:.0f} s": episode.pause_s,
        "loop gain {:.2f}": episode.loop_gain,
        "SpO2 dips {:.0f} s later": episode.spo2_delay_s,
        "troughs look {}": episode.troughs,
    }
    parts = [f"{clock(episode.start)} to {clock(episode.end)}"]
    parts.append(f"{episode.cycles} cycles of {episode.cycle_s:.0f} s")
    if episode.depth is None:
        parts.append(f"from {episode.basis}")
    else:
        parts.append(f"{episode.deep_cycles} deep")
    if episode.pattern:
        parts.append(_PATTERNS.get(episode.pattern, episode.pattern))
    parts += [words.format(value) for words, value in measures.items() if value is not None]
    return printable(", ".join(parts))
