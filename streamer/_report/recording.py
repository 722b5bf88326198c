"""The report of one recording."""

from streamer._analysis import NO_VALUE, Analysis, PlayedRecording, Table
from streamer._report import drawing
from streamer._report.overview import named_criteria, recording_overview
from streamer._report.page import Origin, Section, render, settings_section
from streamer._report.paper_sections import paper_sections
from streamer._report.quality import quality_section
from streamer._report.timeline import close_look, timeline
from streamer._text import clock, length_of_time, number
from streamer.events import AlertKind, AlertState

_MOST_ROWS = 60


def recording_page(origin: Origin, played: PlayedRecording, analysis: Analysis) -> str:
    """Return the HTML of one recording's report."""
    with drawing.styled():
        close_up = close_look(played)
        sections = [
            Section("Timeline", [timeline(played)]),
            Section("A close look", [close_up]) if close_up else None,
            _events(played),
            *paper_sections(played, analysis),
            quality_section(played),
            settings_section(origin, _settings(played, analysis)),
        ]
    about = length_of_time(played.summary.duration_s)
    if played.offset_s:
        about += f", from {clock(analysis.start)} to {clock(analysis.end)} of the recording"
    if played.start:
        about += f" · recorded from {played.start:%Y-%m-%d %H:%M}, in UTC or as its file gives it"
    return render(origin, about, recording_overview(played, analysis), sections)


def _events(played: PlayedRecording) -> Section | None:
    tables = [each for each in (_episodes(played), _criteria(played), _alerts(played)) if each.rows]
    return Section("Episodes, criteria and alerts", [*tables]) if tables else None


def _episodes(played: PlayedRecording) -> Table:
    """Tabulate the episodes, without the columns that have no value."""
    header = ["start", "length", "cycles", "deep", "cycle", "depth", "pause", "loop gain"]
    header += ["SpO2 delay", "troughs", "from"]
    rows = [
        [
            clock(each.start + played.offset_s),
            length_of_time(each.end - each.start),
            str(each.cycles),
            str(each.deep_cycles),
            number(each.cycle_s, 0, " s"),
            number(each.depth, 2),
            number(each.pause_s, 0, " s"),
            number(each.loop_gain, 2),
            number(each.spo2_delay_s, 0, " s"),
            each.troughs or NO_VALUE,
            each.basis or NO_VALUE,
        ]
        for each in played.summary.episodes
    ]
    shown = [
        column for column in range(len(header)) if any(row[column] != NO_VALUE for row in rows)
    ]
    if any(each.depth is not None for each in played.summary.episodes):
        note = (
            "A deep cycle falls under half of the ventilation before it. A depth of 1 is a fall to "
            "nothing."
        )
    else:
        note = "With no breathing signal every cycle counts as deep, since only deep ones show."
    note += _note_on_more_rows(rows, "--json lists")
    cells = [[row[column] for column in shown] for row in rows[:_MOST_ROWS]]
    return Table("Episodes", [header[column] for column in shown], cells, note)


def _criteria(played: PlayedRecording) -> Table:
    rows = [
        [name, criterion._outcome, criterion.detail]
        for name, criterion in named_criteria(played.summary).items()
        if criterion.value is not None
    ]
    note = "A criterion that is met is no diagnosis."
    return Table("Published criteria", [], rows, note, text_columns=(2,))


def _alerts(played: PlayedRecording) -> Table:
    cleared_s = {each.id: each.t for each in played.alerts if each.state is AlertState.CLEARED}
    raised = {each.id: each for each in played.alerts if each.state is AlertState.RAISED}
    rows = [
        [
            clock(each.onset + played.offset_s),
            clock(cleared_s[each.id] + played.offset_s) if each.id in cleared_s else NO_VALUE,
            each.priority,
            each.message,
        ]
        for each in raised.values()
        if each.kind is not AlertKind.PB
    ]
    header = ["onset", "cleared", "priority", "alert"]
    note = _note_on_more_rows(rows, "pbwatch replay lists").strip()
    return Table("Other alerts", header, rows[:_MOST_ROWS], note, text_columns=(3,))


def _note_on_more_rows(rows: list[list[str]], where: str) -> str:
    if len(rows) <= _MOST_ROWS:
        return ""
    return f" There are {len(rows) - _MOST_ROWS} more, which {where}."


def _settings(played: PlayedRecording, analysis: Analysis) -> dict[str, str]:
    settings = played.summary.settings
    shortest_s, longest_s = settings.cycle_range_s
    limits = vars(settings.thresholds) if settings.thresholds else {}
    return {
        "Signals": ", ".join(settings.roles),
        "Windows": f"{settings.window_s} s long, one every {settings.step_s} s",
        "Cycles": f"{shortest_s:g} to {longest_s:g} s",
        "Volumes": settings.volume_units or "none",
        "Altitude": "not given" if settings.altitude_m is None else f"{settings.altitude_m:g} m",
        "Series": str(analysis.conditioning),
        "Thresholds": ", ".join(f"{k} {v:g}" for k, v in limits.items() if v is not None),
    }
