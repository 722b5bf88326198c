"""Print events as plain lines, for a pipe or a log."""

from typing import TextIO

from streamer._alarms import kind_info
from streamer._messages import Message, describe_no_pb
from streamer._outputs.summary_text import describe_summary
from streamer._text import clock, number, printable, time_of_day
from streamer.events import Alert, Basis, ClearedBy, Summary, Verdict, Window

# A verdict that does not come from the belts, airflow or ventilation names its signal.
_NAMED_BASES = (Basis.ACCEL, Basis.ECG, Basis.RR, Basis.SPO2)


class PlainLines:
    """An output that prints a line for each window and alert, and optionally each summary."""

    def __init__(self, stream: TextIO, summaries: bool = True) -> None:
        self._stream = stream
        self._summaries = summaries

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
    """Return an alert event in words, as in "ALERT (high): ..."."""
    label: str = alert.state
    if alert.state == "raised":
        label = f"{'STILL' if alert.repeat else 'ALERT'} ({alert.priority})"
    elif alert.cleared_by not in (None, ClearedBy.RECOVERY):
        label = f"cleared with no recovery ({printable(kind_info(alert.kind).words)})"
    return f"{label}: {printable(alert.message)}"


def _describe_window(window: Window) -> str:
    seen = describe_no_pb([window.basis]) if window.state is Verdict.NO_PB else None
    if window.state is Verdict.UNKNOWN:
        parts = [f"unknown: {printable(window.reason or '')}"]
    elif window.state is Verdict.PB:
        parts = [f"PB, {number(window.cycle_s)} s cycle, score {number(window.score, 2)}"]
    else:
        parts = [f"{seen or 'no PB'}, score {number(window.score, 2)}"]
    if window.state is not Verdict.UNKNOWN and window.basis in _NAMED_BASES and not seen:
        parts[0] += f", from {window.basis}"
    vitals = {"breaths": window.breaths_per_min, "pulse": window.hr_bpm, "SpO2": window.spo2}
    if window.ve_l_min is not None:
        parts.append(f"VE {window.ve_l_min:.1f} L/min")
    parts += [f"{name} {value:.0f}" for name, value in vitals.items() if value is not None]
    return "  ".join(parts)
