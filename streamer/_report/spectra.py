"""The main figure of Garde et al. 2015: both series, their spectra and their coherence."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

import dsp
from dsp._base import Floats
from dsp._periodicity import STEP_S, WINDOW_S
from streamer._analysis import Conditioning, PlayedRecording, window_series
from streamer._report import drawing
from streamer._report.drawing import PURPLE, has_values
from streamer._report.page import Picture
from streamer._report.series import Series, ventilation, with_values

_HIGHEST_HZ, _ROWS = 0.2, 200
_HZ = (np.arange(_ROWS) + 0.5) * _HIGHEST_HZ / _ROWS
_DENSITIES = (0.5, 150)  # the range of the colour scale; white noise has 2


class _Image(NamedTuple):
    """One panel of the figure: a spectrum or a coherence over time."""

    label: str
    values: Floats
    """One row for each frequency, and one column for each window."""
    is_coherence: bool = False


def spectra_over_time(played: PlayedRecording, conditioning: Conditioning) -> Picture | None:
    """Plot ventilation and heart rate above their spectra, or return None if there are none."""
    images = _images(played, conditioning)
    if not images:
        return None
    lines = with_values(
        [ventilation(played), Series("heart rate,\n/min", played.resolved_hr_bpm, PURPLE)]
    )

    figure, panels = drawing.stack([0.8] * len(lines) + [1.35] * len(images))
    for axes, line in zip(panels, lines, strict=False):
        drawing.draw_series(axes, played.offset_s, line.values, line.colour)
        axes.set_ylabel(line.label)
    for axes, image in zip(panels[len(lines) :], images, strict=True):
        _draw_image(axes, image, played.offset_s + (WINDOW_S - STEP_S) / 2)
    drawing.time_axis(panels[-1], played.offset_s, played.offset_s + played.seconds)
    caption = (
        "A column is one 6-minute window, and is blank without signal. PB is a narrow, bright "
        "line at the cycle's frequency: 0.05 Hz for 20 s, and 0.02 Hz for 50 s. Each spectrum has "
        "unit area, so it shows how regular a swing is, and not how deep."
    )
    return drawing.picture(figure, caption)


def _images(played: PlayedRecording, conditioning: Conditioning) -> list[_Image]:
    """Compute every window's spectra and coherence. An image with no value is left out."""
    ve, hr, coherence = np.full((3, _ROWS, len(played.windows)), np.nan)
    for place, window in enumerate(window_series(played, conditioning)):
        for image, series in ((ve, window.ve), (hr, window.hr)):
            if series is not None and (spectrum := dsp.ar_spectrum(series)):
                image[:, place] = spectrum.density(_HZ)
        if window.ve is None or window.hr is None:
            continue
        if found := dsp.ar_coherence(window.ve, window.hr):
            coherence[:, place] = found.magnitude(_HZ)
    images = [
        _Image("spectrum of\nventilation", ve),
        _Image("spectrum of\nheart rate", hr),
        _Image("coherence", coherence, is_coherence=True),
    ]
    return [each for each in images if has_values(each.values)]


def _draw_image(axes: Axes, image: _Image, first_s: float) -> None:
    drawn = axes.imshow(
        image.values,
        cmap="magma" if image.is_coherence else "viridis",
        norm=Normalize(0, 1) if image.is_coherence else LogNorm(*_DENSITIES),
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(first_s, first_s + STEP_S * image.values.shape[1], 0, _HIGHEST_HZ),
    )
    axes.set(ylabel=f"{image.label}, Hz", yticks=np.arange(5) * _HIGHEST_HZ / 4)
    label = "" if image.is_coherence else "power, /Hz"
    axes.figure.colorbar(drawn, ax=axes, pad=0.01, aspect=10, label=label, format="%g")
