"""The report of one recording."""

from streamer._analysis import Analysis, Record, Table
from streamer._report import drawing
from streamer._report.finding import CRITERIA, duration, finding
from streamer._report.page import Origin, Part, provenance, render
from streamer._report.quality import quality_part
from streamer._report.sections import paper_parts
from streamer._report.timeline import close_look, timeline
from streamer._text import clock, number
from streamer.events import AlertKind, AlertState

_MOST_ROWS = 60


def recording_page(origin: Origin, record: Record, analysis: Analysis) -> str:
    with drawing.styled():
        look = close_look(record)
        parts = [
            Part("Timeline", [timeline(record)]),
            Part("A close look", [look]) if look else None,
            _events(record),
            *paper_parts(record, analysis),
            quality_part(record),
            provenance(origin, _settings(record, analysis)),
        ]
    about = duration(record.summary.duration_s)
    if record.offset_s:
        about += f", from {clock(analysis.start)} to {clock(analysis.end)} of the recording"
    if record.clock:
        about += f" · recorded from {record.clock:%Y-%m-%d %H:%M}, in UTC or as its file gives it"
    return render(origin, about, finding(record, analysis), parts)


def _events(record: Record) -> Part | None:
    tables = [each for each in (_episodes(record), _criteria(record), _alerts(record)) if each.rows]
    return Part("Episodes, criteria and alerts", [*tables]) if tables else None


def _episodes(record: Record) -> Table:
    head = ["start", "length", "cycles", "deep", "cycle", "depth", "pause", "loop gain"]
    head += ["SpO2 delay", "troughs", "from"]
    rows = [
        [
            clock(each.start + record.offset_s),
            duration(each.end - each.start),
            str(each.cycles),
            str(each.deep_cycles),
            number(each.cycle_s, 0, " s"),
            number(each.depth, 2),
            number(each.pause_s, 0, " s"),
            number(each.loop_gain, 2),
            number(each.spo2_delay_s, 0, " s"),
            each.troughs or "--",
            each.basis or "--",
        ]
        for each in record.summary.episodes
    ]
    shown = [at for at in range(len(head)) if any(row[at] != "--" for row in rows)]
    note = (
        "A deep cycle falls under half of the ventilation before it. A depth of 1 is a fall to "
        "nothing."
        if any(each.depth is not None for each in record.summary.episodes)
        else "With no breathing signal every cycle counts as deep, since only deep ones show."
    ) + _more(rows, "--json lists")
    cells = [[row[at] for at in shown] for row in rows[:_MOST_ROWS]]
    return Table("Episodes", [head[at] for at in shown], cells, note)


def _criteria(record: Record) -> Table:
    rows = [
        [name, "met" if criterion.met else "not met", criterion.detail]
        for field, name in CRITERIA.items()
        if record.summary.criteria
        and (criterion := getattr(record.summary.criteria, field)).met is not None
    ]
    return Table("Published criteria", [], rows, "A criterion that is met is no diagnosis.", (2,))


def _alerts(record: Record) -> Table:
    cleared_s = {each.id: each.t for each in record.alerts if each.state is AlertState.CLEARED}
    raised = {each.id: each for each in record.alerts if each.state is AlertState.RAISED}
    rows = [
        [
            clock(each.onset + record.offset_s),
            clock(cleared_s[each.id] + record.offset_s) if each.id in cleared_s else "--",
            each.priority,
            each.message,
        ]
        for each in raised.values()
        if each.kind is not AlertKind.PB
    ]
    head = ["onset", "cleared", "priority", "alert"]
    note = _more(rows, "pbwatch replay lists").strip()
    return Table("Other alerts", head, rows[:_MOST_ROWS], note, wordy=(3,))


def _more(rows: list[list[str]], where: str) -> str:
    return f" There are {len(rows) - _MOST_ROWS} more, which {where}." * (len(rows) > _MOST_ROWS)


def _settings(record: Record, analysis: Analysis) -> dict[str, str]:
    settings = record.summary.settings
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
