"""The sections of a recording's report that follow a paper, with the published values."""

import math
from collections.abc import Sequence

import dsp
from streamer._analysis import (
    COST_NAMES,
    MEASURES,
    NO_VALUE,
    RATE_NAMES,
    SCALING_NAMES,
    STEP_M,
    STEP_MEASURES,
    WIDE_STEP_M,
    WIDE_STEP_MEASURES,
    Analysis,
    PlayedRecording,
    RateScaling,
    ScalingSection,
    Step,
    StepAnova,
    Table,
    format_p,
    format_value,
)
from streamer._report import paper_figures
from streamer._report.page import Block, Section
from streamer._report.published import (
    PUBLISHED_PEAKS,
    PUBLISHED_SCALING,
    PUBLISHED_VARIABLES,
    PUBLISHED_VOLUME,
    UNPUBLISHED,
)
from streamer._report.spectra import spectra_over_time
from streamer._text import counted, length_of_time
from streamer.events import Basis, Verdict

_PUBLISHED_HEADER = ["published, PB", "published, no PB"]


def paper_sections(played: PlayedRecording, analysis: Analysis) -> list[Section]:
    """Return a section for each analysis, and a last one that lists those that are missing."""
    builders = {
        "oximetry": ("Oxygen", _oximetry),
        "variables": ("Ventilation and heart rate (Garde et al. 2015)", _variables),
        "volume_spectrum": ("Spectrum of the volume (Garde et al.)", _volume),
        "hrv": ("Heart rate variability (García-González et al. 2000)", _hrv),
        "scaling": ("Scaling and randomness (Wesfreid and Billat 2011)", _scaling),
        "exercise": ("Modes of an exercise test (Fu et al. 2018)", _exercise),
    }
    sections, missing = [], []
    for name, (title, build) in builders.items():
        if getattr(analysis, name):
            sections.append(Section(title, build(played, analysis)))
        else:
            missing.append([title, analysis.reasons[name]])
    if missing:
        sections.append(Section("Not analysed", [Table("", [], missing, text_columns=(1,))]))
    return sections


def _why_missing(analysis: Analysis, prefix: str) -> str:
    """Return a sentence that gives the first reason under `prefix` for a table's dashes."""
    reasons = (why for path, why in analysis.reasons.items() if path.startswith(prefix))
    return next((f" Where a value is missing, {why}." for why in reasons), "")


def _oximetry(played: PlayedRecording, analysis: Analysis) -> list[Block | None]:
    found = analysis.oximetry
    assert found
    rows = [
        ["Mean, %", format_value(found.mean)],
        ["Lowest, %", format_value(found.lowest)],
        ["Dips of 3 points or more (ODI 3), /h", format_value(found.odi3)],
        ["Dips of 4 points or more (ODI 4), /h", format_value(found.odi4)],
        ["Hypoxic burden, the dips' area, %·min/h", format_value(found.hypoxic_burden)],
    ]
    levels = found.time_under_s
    under = [
        ["time", *(length_of_time(seconds) for seconds in levels.values())],
        ["share", *(f"{seconds / found.usable_s:.0%}" for seconds in levels.values())],
    ]
    note = (
        f"Of {length_of_time(found.usable_s)} with SpO2. Judge it by the altitude: healthy "
        "sleepers had a median of 67 % on a first night at 4,559 m."
    )
    return [
        Table("", [], rows, _why_missing(analysis, "oximetry.").strip()),
        Table("", ["under", *(f"{n} %" for n in levels)], under, note),
    ]


def _variables(played: PlayedRecording, analysis: Analysis) -> list[Block | None]:
    assert analysis.variables
    columns = {"this recording": analysis.variables}
    with_pb = _features_of(played, analysis, Verdict.PB)
    without_pb = _features_of(played, analysis, Verdict.NO_PB)
    if with_pb and without_pb:
        for word, features in (("with", with_pb), ("without", without_pb)):
            name = f"{counted(len(features), 'window')} {word} PB"
            columns[name] = dsp.period_variables(features)
    rows = [
        [
            MEASURES[key].name,
            *(format_value(getattr(column, key)) for column in columns.values()),
            *PUBLISHED_VARIABLES.get(key, UNPUBLISHED).cells,
        ]
        for key, value in vars(analysis.variables).items()
        if not math.isnan(value)
    ]
    note = (
        "VE is ventilation, Fp the peak of its spectrum, and P the share of the power near it. "
        "The published medians (quartiles) are of climbers, with cycles of about 15 s: longer "
        "cycles lie in VLF and not in LF. The paper's scale for Slope is not known, so only its "
        f"order compares.{_why_missing(analysis, 'variables.')}"
    )
    sweep = [
        [f"{s.r:.2f}", *map(format_value, (s.ve_apen, s.ve_sampen, s.hr_apen, s.hr_sampen))]
        for s in analysis.entropy_sweep or ()
    ]
    entropies = ["r, in SDs", "ApEn of VE", "SampEn of VE", "ApEn of HR", "SampEn of HR"]
    return [
        spectra_over_time(played, analysis.conditioning),
        Table("The 18 variables", ["", *columns, *_PUBLISHED_HEADER], rows, note) if rows else note,
        Table("Entropy by its tolerance", entropies, sweep) if sweep else None,
    ]


def _features_of(
    played: PlayedRecording, analysis: Analysis, verdict: Verdict
) -> list[dsp.WindowFeatures]:
    """Return the features of the windows that have this verdict."""
    pairs = zip(played.windows, analysis._features, strict=True)
    return [features for window, features in pairs if window.state is verdict]


def _volume(played: PlayedRecording, analysis: Analysis) -> list[Block | None]:
    found = analysis.volume_spectrum
    assert found
    rows = []
    for measure in MEASURES.values():
        if measure.section == "volume_spectrum":
            field = str(measure.path[0])
            published = PUBLISHED_VOLUME.get(field, UNPUBLISHED)
            rows.append([measure.name, format_value(getattr(found, field)), *published.cells])
    note = f"Medians over {counted(found.windows, 'window')}. The published values are of climbers."
    if played.respiration[0].kind.basis is Basis.FLOW:
        note += " This volume is summed from airflow, whose drift lowers fm and raises Pm and R."
    warning = f"Take care: {found.note}." if found.note else None
    return [warning, Table("", ["", "this recording", *_PUBLISHED_HEADER], rows, note)]


def _hrv(played: PlayedRecording, analysis: Analysis) -> list[Block | None]:
    found = analysis.hrv
    assert found
    rows = [
        ["LF/HFn", format_value(found.lf_hf_n)],
        ["LF/HFn, high-passed at 0.05 Hz", format_value(found.lf_hf_n_high_passed)],
        [
            "LF/HFn, of the parts with steady breathing and no PB",
            format_value(found.lf_hf_n_unconfounded),
        ],
        ["Breaths a minute", format_value(found.breaths_per_min)],
        ["Breathing rate, SD / mean", format_value(found.breathing_rate_cv)],
    ]
    note = (
        f"Medians over {counted(len(found.parts), 'part')} of about 5 minutes. In the paper, a "
        "varying breathing rate alone raised the index of a simulated heart from 7e-9 to 0.03."
        + _why_missing(analysis, "hrv.")
    )
    lead = (
        "The index is confounded, and says little of autonomic balance"
        if found.confounded
        else "Note"
    )
    warning = f"{lead}: {found.note}." if found.note else None
    return [warning, paper_figures.hrv_figure(found), Table("", [], rows, note)]


def _scaling(played: PlayedRecording, analysis: Analysis) -> list[Block | None]:
    found = analysis.scaling
    assert found
    header = [""]
    columns = [["Mean, /min", *SCALING_NAMES.values()]]
    for rate, words in RATE_NAMES.items():
        if own := getattr(found, rate):
            header += [words, "published"]
            columns.append([format_value(getattr(own, key)) for key in ("mean", *SCALING_NAMES)])
            ranges = [PUBLISHED_SCALING.get(key, {}).get(rate, NO_VALUE) for key in SCALING_NAMES]
            columns.append([NO_VALUE, *ranges])
    note = (
        f"Of one value a {found.one_value_per}. β, the low share and the entropy are of the local "
        "cosine transform; α is DFA's exponent, 0.5 for white noise; τ is the wavelet leaders'. "
        "The published ranges are over the steps of one ascent."
    )
    note += "".join(
        dict.fromkeys(_why_missing(analysis, f"scaling.{rate}.") for rate in RATE_NAMES)
    )
    if why := analysis.reasons.get("scaling.steps"):
        note += f" There is no analysis by altitude: {why}."
    whole = Table("", header, [[*row] for row in zip(*columns, strict=True)], note)
    return [whole, paper_figures.altitude_figure(found), *_step_tables(found)]


def _step_tables(found: ScalingSection) -> list[Table]:
    """Tabulate the steps of altitude, with one table for each size of step."""
    tables = []
    tests = found.anova or {}
    if steps := found.steps:
        costs = [
            [name, *(format_value(getattr(step, key)) for step in steps), ""]
            for key, name in COST_NAMES.items()
        ]
        rows = costs + _scaling_rows(steps, ("mean", *STEP_MEASURES), tests)
        tables.append(_step_table(STEP_M, steps, rows, is_tested=bool(tests)))
    if steps := found.wide_steps:
        rows = _scaling_rows(steps, WIDE_STEP_MEASURES, tests={})
        if rows:
            tables.append(_step_table(WIDE_STEP_M, steps, rows, is_tested=False))
    return tables


def _step_table(step_m: int, steps: list[Step], rows: list[list[str]], is_tested: bool) -> Table:
    header = ["from, m", *(f"{step.low_m:.0f}" for step in steps)]
    header.append("p of ANOVA" if is_tested else "")
    return Table(f"By step of {step_m} m", header, rows)


def _scaling_rows(
    steps: list[Step], keys: Sequence[str], tests: dict[str, StepAnova]
) -> list[list[str]]:
    """Return a row for each measure of each rate: its value in each step, and its ANOVA."""
    rows = []
    for rate, words in RATE_NAMES.items():
        by_step: list[RateScaling | None] = [getattr(step, rate) for step in steps]
        for key in keys:
            cells = [format_value(getattr(each, key) if each else None) for each in by_step]
            if set(cells) == {NO_VALUE}:
                continue
            test = tests.get(f"{rate}_{key}")
            cells.append(format_p(test.p) if test else "")
            rows.append([f"{SCALING_NAMES.get(key, 'Mean')} of {words}", *cells])
    return rows


def _exercise(played: PlayedRecording, analysis: Analysis) -> list[Block | None]:
    found = analysis.exercise
    assert found
    rows = [
        [
            str(place),
            format_value(mode.period_breaths),
            format_value(mode.amplitude),
            format_value(mode.frequency_hz),
            f"yes, at {mode.over_noise} %" if mode.over_noise else "no",
            str(mode.peaks),
            *PUBLISHED_PEAKS.get(place, UNPUBLISHED).cells,
        ]
        for place, mode in enumerate(found.modes, 1)
    ]
    header = ["mode", "period, breaths", "amplitude", "frequency, Hz", "more than noise", "peaks Δ"]
    note = (
        f"Of the {found.breaths} breaths before the largest, with {counted(found.gasps, 'gasp')} "
        "dropped. Counts depend on how modes are sifted and peaks found, and pbwatch's run lower "
        "than the paper's. They do not tell one patient's PB."
    )
    return [paper_figures.modes_figure(found), Table("", [*header, *_PUBLISHED_HEADER], rows, note)]
