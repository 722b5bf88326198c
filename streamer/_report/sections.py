"""Each paper's section of a recording's report, beside the published values."""

import dsp
from streamer._analysis import (
    COSTS,
    MEASURES,
    RATES,
    SCALING,
    Analysis,
    RateScaling,
    Record,
    ScalingSection,
    Step,
    Table,
    figure,
    p_value,
)
from streamer._report import published, section_figures
from streamer._report.finding import duration
from streamer._report.page import Block, Part
from streamer._report.spectra import spectra_over_time
from streamer._text import counted
from streamer.events import Basis, Verdict

_PUBLISHED = ["published, PB", "published, no PB"]


def paper_parts(record: Record, analysis: Analysis) -> list[Part]:
    """Those that the recording has no signals for are listed in the last."""
    sections = {
        "oximetry": ("Oxygen", _oximetry),
        "variables": ("Ventilation and heart rate (Garde et al. 2015)", _variables),
        "volume_spectrum": ("Spectrum of the volume (Garde et al.)", _volume),
        "hrv": ("Heart rate variability (García-González et al. 2000)", _hrv),
        "scaling": ("Scaling and randomness (Wesfreid and Billat 2011)", _scaling),
        "exercise": ("Modes of an exercise test (Fu et al. 2018)", _exercise),
    }
    parts, lacking = [], []
    for name, (title, blocks) in sections.items():
        if getattr(analysis, name):
            parts.append(Part(title, blocks(record, analysis)))
        else:
            lacking.append([title, analysis.reasons[name]])
    return parts + [Part("Not analysed", [Table("", [], lacking, wordy=(1,))])] * bool(lacking)


def _missing(analysis: Analysis, prefix: str) -> str:
    """Why a table has dashes."""
    reasons = (why for path, why in analysis.reasons.items() if path.startswith(prefix))
    return next((f" Where a value is missing, {why}." for why in reasons), "")


def _oximetry(record: Record, analysis: Analysis) -> list[Block | None]:
    found = analysis.oximetry
    assert found
    rows = [
        ["Mean, %", figure(found.mean)],
        ["Lowest, %", figure(found.lowest)],
        ["Dips of 3 points or more (ODI 3), /h", figure(found.odi3)],
        ["Dips of 4 points or more (ODI 4), /h", figure(found.odi4)],
        ["Hypoxic burden, the dips' area, %·min/h", figure(found.hypoxic_burden)],
    ]
    levels = found.time_under_s
    under = [
        ["time", *(duration(seconds) for seconds in levels.values())],
        ["share", *(f"{seconds / found.usable_s:.0%}" for seconds in levels.values())],
    ]
    note = (
        f"Of {duration(found.usable_s)} with SpO2. Judge it by the altitude: healthy sleepers had "
        "a median of 67 % on a first night at 4,559 m."
    )
    return [Table("", [], rows), Table("", ["under", *(f"{n} %" for n in levels)], under, note)]


def _variables(record: Record, analysis: Analysis) -> list[Block | None]:
    assert analysis.variables
    columns = {"this recording": analysis.variables}
    by_state = {
        name: [
            f for w, f in zip(record.windows, analysis._features, strict=True) if w.state is state
        ]
        for name, state in (("with", Verdict.PB), ("without", Verdict.NO_PB))
    }
    if all(by_state.values()):
        for name, features in by_state.items():
            columns[f"{counted(len(features), 'window')} {name} PB"] = dsp.period_variables(
                features
            )
    rows = [
        [
            MEASURES[key].name,
            *(figure(getattr(column, key)) for column in columns.values()),
            *published.VARIABLES.get(key, published.NONE),
        ]
        for key, value in vars(analysis.variables).items()
        if value == value
    ]
    note = (
        "VE is ventilation, Fp the peak of its spectrum, and P the share of the power near it. "
        "The published medians (quartiles) are of climbers, with cycles of about 15 s: longer "
        "cycles lie in VLF and not in LF. The paper's scale for Slope is not known, so only its "
        f"order compares.{_missing(analysis, 'variables.')}"
    )
    sweep = [
        [f"{s.r:.2f}", *map(figure, [*vars(s).values()][1:])] for s in analysis.entropy_sweep or ()
    ]
    entropies = ["r, in SDs", "ApEn of VE", "SampEn of VE", "ApEn of HR", "SampEn of HR"]
    return [
        spectra_over_time(record, analysis.conditioning),
        Table("The 18 variables", ["", *columns, *_PUBLISHED], rows, note) if rows else note,
        Table("Entropy by its tolerance", entropies, sweep) if sweep else None,
    ]


def _volume(record: Record, analysis: Analysis) -> list[Block | None]:
    found = analysis.volume_spectrum
    assert found
    rows = [
        [measure.name, figure(getattr(found, name)), *published.VOLUME.get(name, published.NONE)]
        for measure in MEASURES.values()
        if measure.section == "volume_spectrum" and (name := str(measure.path[0]))
    ]
    note = f"Medians over {counted(found.windows, 'window')}. The published values are of climbers."
    if record.breathing[0].kind.basis is Basis.FLOW:
        note += " This volume is summed from airflow, whose drift lowers fm and raises Pm and R."
    warning = f"Take care: {found.note}." if found.note else None
    return [warning, Table("", ["", "this recording", *_PUBLISHED], rows, note)]


def _hrv(record: Record, analysis: Analysis) -> list[Block | None]:
    found = analysis.hrv
    assert found
    rows = [
        ["LF/HFn", figure(found.lf_hf_n)],
        ["LF/HFn, high-passed at 0.05 Hz", figure(found.lf_hf_n_high_passed)],
        [
            "LF/HFn, of the parts with steady breathing and no PB",
            figure(found.lf_hf_n_unconfounded),
        ],
        ["Breaths a minute", figure(found.breaths_per_min)],
        ["Breathing rate, SD / mean", figure(found.breathing_rate_cv)],
    ]
    note = (
        f"Medians over {counted(len(found.parts), 'part')} of about 5 minutes. In the paper, a "
        "varying breathing rate alone raised the index of a simulated heart from 7e-9 to 0.03."
        + _missing(analysis, "hrv.")
    )
    lead = (
        "The index is confounded, and says little of autonomic balance"
        if found.confounded
        else "Note"
    )
    warning = f"{lead}: {found.note}." if found.note else None
    return [warning, section_figures.hrv_parts(found), Table("", [], rows, note)]


def _scaling(record: Record, analysis: Analysis) -> list[Block | None]:
    found = analysis.scaling
    assert found
    head, columns = [""], [[*SCALING.values()]]
    for place, (rate, words) in enumerate(RATES.items()):
        if own := getattr(found, rate):
            head += [words, "published"]
            columns.append([figure(getattr(own, key)) for key in SCALING])
            columns.append([published.SCALING.get(key, published.NONE)[place] for key in SCALING])
    note = (
        f"Of one value a {found.one_value_per}. β, the low share and the entropy are of the local "
        "cosine transform; α is DFA's exponent, 0.5 for white noise; τ is the wavelet leaders'. "
        "The published ranges are over the steps of one ascent."
        + _missing(analysis, "scaling.hr." if found.hr else "scaling.breathing_rate.")
    )
    whole = Table("", head, [[*row] for row in zip(*columns, strict=True)], note)
    return [whole, section_figures.by_altitude(found), *_step_tables(found)]


def _step_tables(found: ScalingSection) -> list[Table]:
    def table(title: str, steps: list[Step], keys: list[str], rows: list[list[str]]) -> Table:
        for rate, words in RATES.items():
            each: list[RateScaling | None] = [getattr(step, rate) for step in steps]
            for key in keys if any(each) else ():
                cells = [figure(getattr(one, key) if one else None) for one in each]
                test = (found.anova or {}).get(f"{rate}_{key}")
                rows.append([f"{SCALING[key]} of {words}", *cells, p_value(test.p) if test else ""])
        tested = "p of ANOVA" if any(row[-1] for row in rows) else ""
        return Table(title, ["from, m", *(f"{step.low_m:.0f}" for step in steps), tested], rows)

    tables, keys = [], [*SCALING]
    if steps := found.steps:
        costs = [
            [name, *(figure(getattr(s, key)) for s in steps), ""] for key, name in COSTS.items()
        ]
        tables.append(table("By step of 250 m", steps, keys[:3], costs))
    if found.wide_steps:
        tables.append(table("By step of 500 m", found.wide_steps, keys[3:], []))
    return tables


def _exercise(record: Record, analysis: Analysis) -> list[Block | None]:
    found = analysis.exercise
    assert found
    rows = [
        [
            str(place),
            figure(mode.period_breaths),
            figure(mode.amplitude),
            figure(mode.frequency_hz),
            f"yes, at {mode.over_noise} %" if mode.over_noise else "no",
            str(mode.peaks),
            *published.PEAKS.get(place, published.NONE),
        ]
        for place, mode in enumerate(found.modes, 1)
    ]
    head = ["mode", "period, breaths", "amplitude", "frequency, Hz", "more than noise", "peaks Δ"]
    note = (
        f"Of the {found.breaths} breaths before the largest, with {counted(found.gasps, 'gasp')} "
        "dropped. Counts depend on how modes are sifted and peaks found, and pbwatch's run lower "
        "than the paper's. They do not tell one patient's PB."
    )
    return [section_figures.modes(found), Table("", [*head, *_PUBLISHED], rows, note)]
