"""The autoregressive (AR) spectrum of the volume waveform, computed one window at a time."""

from dataclasses import dataclass

import numpy as np

import dsp
from dsp._base import bridged
from dsp._periodicity import STEP_S, WINDOW_S
from dsp._respiration import WAVEFORM_RATE_HZ
from streamer._analysis.played import PlayedRecording
from streamer._analysis.reasons import NotEnoughDataError

_LEAST_PRESENT_SHARE = 0.9
_SLOWEST_PER_MIN = 12  # 0.2 Hz, where the modulation band's search ends
_MOST_SLOW_SHARE = 0.1  # of the windows; with more, the section carries a warning


@dataclass(frozen=True)
class VolumeSection(dsp.VolumeSpectrum):
    """The medians over the windows, because one AR model cannot describe a whole night."""

    windows: int
    """How many windows had a spectrum."""
    slow_breathing: bool
    """Breathing was often so slow that its own peak lay in the modulation band."""
    note: str | None


def volume_section(played: PlayedRecording) -> VolumeSection:
    """Compute each window's spectrum from the best waveform that is usable in it."""
    volumes = {each: played.volume(each) for each in played.respiration if each.waveform}
    if not volumes:
        raise NotEnoughDataError("it needs a breathing waveform, from a belt or airflow")
    spectra = []
    slow_windows = 0
    for start_s in range(0, max(0, played.seconds - WINDOW_S) + 1, STEP_S):
        for signal, volume in volumes.items():
            rates = played.breaths_per_min(signal)[start_s : start_s + WINDOW_S]
            waveform = volume[start_s * WAVEFORM_RATE_HZ :][: WINDOW_S * WAVEFORM_RATE_HZ]
            if not (rates > 0).any() or np.isfinite(rates).mean() < _LEAST_PRESENT_SHARE:
                continue
            if spectrum := dsp.volume_spectrum(bridged(waveform), WAVEFORM_RATE_HZ):
                spectra.append(vars(spectrum))
                if np.median(rates[rates > 0]) < _SLOWEST_PER_MIN:
                    slow_windows += 1
                break
    if not spectra:
        raise NotEnoughDataError("it needs 100 s or more of breathing, with under a tenth missing")
    is_slow = slow_windows > _MOST_SLOW_SHARE * len(spectra)
    note = (
        f"in {slow_windows} of {len(spectra)} windows breathing is under {_SLOWEST_PER_MIN} a "
        "minute, so its own peak lies in the modulation band and raises Pm and R without PB"
    )
    return VolumeSection(
        **{name: float(np.median([each[name] for each in spectra])) for name in spectra[0]},
        windows=len(spectra),
        slow_breathing=is_slow,
        note=note if is_slow else None,
    )
