"""Describe an analysis in a few lines, for the terminal."""

import math
import textwrap

from streamer._analysis.measures import RATE_NAMES
from streamer._analysis.sections import Analysis
from streamer._analysis.table import format_value
from streamer._text import clock, number, printable

_NAME_WIDTH, _TEXT_WIDTH = 20, 58


def describe_analysis(analysis: Analysis) -> str:
    """Return the main values of each section, or the reason why the section is missing."""
    rows = {
        "variables": ("18 variables", _variables),
        "volume_spectrum": ("Volume spectrum", _volume),
        "hrv": ("HRV", _hrv),
        "scaling": ("Scaling", _scaling),
        "scaling.steps": ("By altitude", _by_altitude),
        "exercise": ("Exercise", _exercise),
        "oximetry": ("Oximetry", _oximetry),
    }
    lines = [f"By the papers, from {clock(analysis.start)} to {clock(analysis.end)}"]
    for section, (name, describe) in rows.items():
        text = describe(analysis)
        if not text:
            reasons = analysis.reasons
            text = f"none: {reasons.get(section) or reasons[section.partition('.')[0]]}"
        first, *rest = (part for each in text.split("\n") for part in _wrapped(each))
        lines += [f"  {name:<{_NAME_WIDTH}}{first}", *(" " * (_NAME_WIDTH + 2) + r for r in rest)]
    for problem in analysis.incomplete:
        sentence = printable(f"The recording is incomplete: {problem}.")
        lines += textwrap.wrap(sentence, _NAME_WIDTH + _TEXT_WIDTH, subsequent_indent="  ")
    lines.append("  --json has every value, and --report the figures.")
    return "\n".join(lines)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _TEXT_WIDTH)


def _listed(values: dict[str, float]) -> str:
    """List the values after their names, leaving out those that are NaN."""
    return ", ".join(
        f"{name} {format_value(value)}" for name, value in values.items() if not math.isnan(value)
    )


def _variables(analysis: Analysis) -> str | None:
    if not (found := analysis.variables):
        return None
    headlines = {"P": found.ve_p_mean, "Fp": found.ve_fp_hz_mean, "Slope": found.ve_slope_mean}
    text = _listed({**headlines, "HR's LF share": found.hr_lf, "coherence's": found.coh_lf})
    lines = [text or f"none: {analysis.reasons['variables.ve_p_mean']}"]
    for each in analysis.entropy_sweep or ():
        entropies = _listed({"SampEn of VE": each.ve_sampen, "of HR": each.hr_sampen})
        lines.append(f"r {each.r:.2f}: {entropies}")
    return "\n".join(lines)


def _volume(analysis: Analysis) -> str | None:
    if not (found := analysis.volume_spectrum):
        return None
    text = _listed({"fm": found.fm_hz, "Pm": found.pm, "fr": found.fr_hz, "R": found.r})
    return "; ".join(filter(None, [text, found.note]))


def _hrv(analysis: Analysis) -> str | None:
    if not (found := analysis.hrv):
        return None
    text = _listed({"LF/HFn": found.lf_hf_n, "breathing rate's SD/mean": found.breathing_rate_cv})
    return "; ".join(filter(None, [text, "confounded" if found.confounded else None, found.note]))


def _scaling(analysis: Analysis) -> str | None:
    if not (found := analysis.scaling):
        return None
    lines = []
    for key, name in RATE_NAMES.items():
        if rate := getattr(found, key):
            text = _listed({"beta": rate.beta, "alpha1": rate.alpha1, "alpha2": rate.alpha2})
            text = text or f"{rate.mean:.0f} /min; {analysis.reasons[f'scaling.{key}.alpha1']}"
            lines.append(f"{name}: {text}")
    return "\n".join(lines)


def _by_altitude(analysis: Analysis) -> str | None:
    if not analysis.scaling or not analysis.scaling.steps:
        return None
    lines = []
    for step in analysis.scaling.steps:
        cost = _listed({"beats/m": step.beats_per_m, "breaths/m": step.breaths_per_m})
        speed = f"{step.low_m:.0f}-{step.high_m:.0f} m: {step.vertical_m_per_h:.0f} m/h"
        lines.append(", ".join(filter(None, [speed, cost])))
    return "\n".join(lines)


def _exercise(analysis: Analysis) -> str | None:
    if not (found := analysis.exercise):
        return None
    peaks = ", ".join(str(mode.peaks) for mode in found.modes)
    over_noise = [str(place) for place, mode in enumerate(found.modes, 1) if mode.over_noise]
    return (
        f"{found.breaths} breaths, gasps dropped: {found.gasps}\npeaks of each mode: {peaks}\n"
        f"modes that are more than noise: {', '.join(over_noise) or 'none'}"
    )


def _oximetry(analysis: Analysis) -> str | None:
    if not (found := analysis.oximetry):
        return None
    under = ", ".join(
        f"{level} % {clock(found.time_under_s[level])}" for level in ("90", "80", "70")
    )
    level = f"mean {found.mean:.0f} %, lowest {number(found.lowest, 0, ' %')}"
    if why := analysis.reasons.get("oximetry.odi4"):
        return f"{level}\nno ODI: {why}\nunder {under}"
    return (
        f"{level}, ODI 3: {found.odi3:.1f}, ODI 4: {found.odi4:.1f}\n"
        f"hypoxic burden {found.hypoxic_burden:.0f} %min an hour\nunder {under}"
    )
