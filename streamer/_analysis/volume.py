"""The spectrum of the volume waveform, a window at a time."""

from dataclasses import dataclass

import numpy as np

import dsp
from dsp._base import bridged
from dsp._periodicity import STEP_S, WINDOW_S
from dsp._respiration import WAVEFORM_RATE_HZ
from streamer._analysis.reasons import LackingError
from streamer._analysis.record import Record

_LEAST_PRESENT = 0.9
_SLOWEST_PER_MIN = 12  # 0.2 Hz, where the modulation band's search ends
_OFTEN = 0.1  # of the windows


@dataclass(frozen=True)
class VolumeSection(dsp.VolumeSpectrum):
    """Medians over the windows: one AR model cannot describe a whole night."""

    windows: int
    slow_breathing: bool
    note: str | None


def volume_section(record: Record) -> VolumeSection:
    volumes = {each: record.volume(each) for each in record.breathing if each.waveform}
    if not volumes:
        raise LackingError("it needs a breathing waveform, from a belt or airflow")
    spectra, slow = [], 0
    for start_s in range(0, max(0, record.seconds - WINDOW_S) + 1, STEP_S):
        for source, volume in volumes.items():
            rates = record.history.whole(source.breaths_per_min, record.seconds)
            rates = rates[start_s : start_s + WINDOW_S]
            cells = volume[start_s * WAVEFORM_RATE_HZ :][: WINDOW_S * WAVEFORM_RATE_HZ]
            if not (rates > 0).any() or np.isfinite(rates).mean() < _LEAST_PRESENT:
                continue
            if spectrum := dsp.volume_spectrum(bridged(cells), WAVEFORM_RATE_HZ):
                spectra.append(vars(spectrum))
                slow += bool(np.median(rates[rates > 0]) < _SLOWEST_PER_MIN)
                break
    if not spectra:
        raise LackingError("it needs 100 s or more of breathing, with under a tenth missing")
    is_slow = slow > _OFTEN * len(spectra)
    note = (
        f"in {slow} of {len(spectra)} windows breathing is under {_SLOWEST_PER_MIN} a minute, so "
        "its own peak lies in the modulation band and raises Pm and R without PB"
    )
    return VolumeSection(
        **{name: float(np.median([each[name] for each in spectra])) for name in spectra[0]},
        windows=len(spectra),
        slow_breathing=is_slow,
        note=note if is_slow else None,
    )
