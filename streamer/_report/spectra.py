"""The main figure of Garde et al. 2015: both series, their spectra and their coherence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

import dsp
from dsp._base import Floats
from dsp._periodicity import STEP_S, WINDOW_S
from streamer._analysis import Conditioning, Record, window_series
from streamer._report import drawing
from streamer._report.drawing import BLUE, PURPLE, has_values
from streamer._report.page import Picture
from streamer._report.timeline import ventilation, ventilation_name

_HIGHEST_HZ, _ROWS = 0.2, 200
_HZ = (np.arange(_ROWS) + 0.5) * _HIGHEST_HZ / _ROWS
_DENSITIES = (0.5, 150)  # white noise has 2


def spectra_over_time(record: Record, conditioning: Conditioning) -> Picture | None:
    ve, hr, coherence = np.full((3, _ROWS, len(record.windows)), np.nan)
    for place, pair in enumerate(window_series(record, conditioning)):
        for image, series in zip((ve, hr), pair, strict=True):
            if series is not None and (spectrum := dsp.ar_spectrum(series)):
                image[:, place] = spectrum.density(_HZ)
        first, second = pair
        if first is not None and second is not None and (found := dsp.ar_coherence(first, second)):
            coherence[:, place] = found.magnitude(_HZ)
    images = {"spectrum of\nventilation": ve, "spectrum of\nheart rate": hr, "coherence": coherence}
    if not (images := {name: image for name, image in images.items() if has_values(image)}):
        return None
    lines = {
        ventilation_name(record): (ventilation(record), BLUE),
        "heart rate,\n/min": (record.hr_bpm, PURPLE),
    }
    lines = {name: each for name, each in lines.items() if has_values(each[0])}

    figure, panels = drawing.stack([0.8] * len(lines) + [1.35] * len(images))
    for axes, (name, (values, colour)) in zip(panels, lines.items(), strict=False):
        drawing.draw_series(axes, record.offset_s, values, colour)
        axes.set_ylabel(name)
    for axes, (name, image) in zip(panels[len(lines) :], images.items(), strict=True):
        _draw_image(axes, name, image, record.offset_s + (WINDOW_S - STEP_S) / 2)
    drawing.time_axis(panels[-1], record.offset_s, record.offset_s + record.seconds)
    caption = (
        "A column is one 6-minute window, and is blank without signal. PB is a narrow, bright "
        "line at the cycle's frequency: 0.05 Hz for 20 s, and 0.02 Hz for 50 s. Each spectrum has "
        "unit area, so it shows how regular a swing is, and not how deep."
    )
    return drawing.picture(figure, caption)


def _draw_image(axes: Axes, name: str, image: Floats, first_s: float) -> None:
    is_coherence = name == "coherence"
    drawn = axes.imshow(
        image,
        cmap="magma" if is_coherence else "viridis",
        norm=Normalize(0, 1) if is_coherence else LogNorm(*_DENSITIES),
        aspect="auto",
        interpolation="nearest",
        origin="lower",
        extent=(first_s, first_s + STEP_S * image.shape[1], 0, _HIGHEST_HZ),
    )
    axes.set(ylabel=f"{name}, Hz", yticks=np.arange(5) * _HIGHEST_HZ / 4)
    label = "" if is_coherence else "power, /Hz"
    axes.figure.colorbar(drawn, ax=axes, pad=0.01, aspect=10, label=label, format="%g")
