"""How good a recording's signals were."""

from collections import Counter

import numpy as np

from dsp._quality import Quality
from streamer._analysis import Record, Table
from streamer._report.page import Part
from streamer._text import counted
from streamer.events import Verdict

_LEAST_TOLD = 0.005


def quality_part(record: Record) -> Part:
    rows, seconds = [], max(1, record.seconds)
    for source in record.history.signals.candidates:
        faults = []
        for role, ring in source.quality.items():
            labels = record.history.whole(ring, record.seconds)
            shares = {fault: np.count_nonzero(labels == fault) / seconds for fault in Quality}
            own = [f"{f.name.lower()} {s:.0%}" for f, s in shares.items() if f and s > _LEAST_TOLD]
            faults += [f"{role}: " * (len(source.quality) > 1) + ", ".join(own)] if own else []
        present = np.isfinite(record.series(source)).sum() / seconds
        rows.append([source.kind.label, f"{present:.0%}", "; ".join(faults) or "none"])
    note = "The faint signal of a pause in breathing also counts as noise here."
    has_noise = any("noise" in row[2] for row in rows)
    signals = Table("", ["signal", "gave values", "faults"], rows, note * has_noise, wordy=(2,))

    unknown = [window for window in record.windows if window.state is Verdict.UNKNOWN]
    judged = len(record.windows) - len(unknown)
    text = f"{judged:,} of {counted(len(record.windows), 'window')} could be judged."
    problems = [each.classification.problem for each in record.classified]
    causes = Counter(problem.cause for problem in problems if problem)
    reasons = [[cause, str(count)] for cause, count in causes.most_common()]
    why = Table("", ["why not", "windows"], reasons) if reasons else None
    return Part("Signal quality", [signals, text, why])
