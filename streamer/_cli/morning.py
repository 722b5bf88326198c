"""`pbwatch morning`."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable

from devices import InputError
from devices._store.database import is_recording
from devices._store.night import Night
from streamer._outputs.morning import Morning, morning_table
from streamer._station import Station
from streamer._stored import stored_alerts, stored_play, stored_summary
from streamer._text import clock, printable
from streamer.events import Alert


def morning(arguments: Namespace) -> int:
    if not is_recording(arguments.file):
        raise InputError(
            f"{arguments.file}: it is no recording of pbwatch's own, or cannot be read. "
            "Give a .pbw file; any other is for pbwatch replay."
        )
    night = Night(arguments.file)
    station = printable(str(night.details.get("station")))
    print(
        f"{station}, from {night.start.astimezone():%Y-%m-%d %H:%M %Z}, for {clock(night.end_s)}\n"
    )
    print(morning_table([_morning_of(night, subject) for subject in night.names]))
    for kind, count in _counted(stored_alerts(night, None)).items():
        print(f"The station raised {count} {printable(kind).replace('_', ' ')}.")
    return 0


def _morning_of(night: Night, subject: str) -> Morning:
    """A night that was cut off, or is not over, has no summary yet, and is played for one."""
    if not (summary := stored_summary(night, subject)):
        play, station = stored_play(night, subject), Station("", [], replay=True)
        station.push(play.wearer, play.recording)
        station.finish(play.wearer)
        summary = play.wearer.summary
        assert summary
    return Morning(subject, summary, _counted(stored_alerts(night, subject)))


def _counted(alerts: Iterable[Alert]) -> Counter[str]:
    return Counter({alert.id: alert.kind for alert in alerts}.values())
