"""The report's section on how good a recording's signals were."""

import numpy as np

from dsp._base import Floats
from dsp._quality import Quality
from streamer._analysis import PlayedRecording, Table
from streamer._report.page import Section
from streamer._text import counted
from streamer.events import Verdict

_LEAST_LISTED_SHARE = 0.005  # a rarer fault would read as 0 %
_NOISE_NOTE = "The faint signal of a pause in breathing also counts as noise here."


def quality_section(played: PlayedRecording) -> Section:
    """List each signal's faults, and the causes of the windows that are unknown."""
    judged = sum(window.state is not Verdict.UNKNOWN for window in played.windows)
    text = f"{judged:,} of {counted(len(played.windows), 'window')} could be judged."
    return Section("Signal quality", [_signal_table(played), text, _cause_table(played)])


def _signal_table(played: PlayedRecording) -> Table:
    rows = []
    all_faults: set[Quality] = set()
    for signal in played.history.signals.candidates:
        channel_texts = []
        for role, ring in signal.quality.items():
            shares = _fault_shares(played.history.whole(ring, played.seconds))
            all_faults.update(shares)
            if shares:
                text = ", ".join(f"{fault.name.lower()} {shares[fault]:.0%}" for fault in shares)
                channel_texts.append(f"{role}: {text}" if len(signal.quality) > 1 else text)
        present = np.isfinite(played.series(signal)).sum() / max(1, played.seconds)
        rows.append([signal.kind.label, f"{present:.0%}", "; ".join(channel_texts) or "none"])
    note = _NOISE_NOTE if Quality.NOISE in all_faults else ""
    return Table("", ["signal", "gave values", "faults"], rows, note, text_columns=(2,))


def _fault_shares(labels: Floats) -> dict[Quality, float]:
    """Return the share of a channel's seconds that has each fault, leaving out rare faults."""
    faults = [each for each in Quality if each is not Quality.GOOD]
    shares = {fault: np.count_nonzero(labels == fault) / max(1, len(labels)) for fault in faults}
    return {fault: share for fault, share in shares.items() if share > _LEAST_LISTED_SHARE}


def _cause_table(played: PlayedRecording) -> Table | None:
    rows = [[cause, str(count)] for cause, count in played.causes.most_common()]
    return Table("", ["why not", "windows"], rows) if rows else None
