"""`pbwatch simulate`."""

from argparse import Namespace
from dataclasses import replace

from devices import InputError
from devices._simulator.recorder import truth_path, write_recording
from devices._simulator.scenario import SCENARIOS, Scenario
from streamer._text import clock, printable


def simulate(arguments: Namespace) -> int:
    path = arguments.output
    if path.suffix.lower() != ".edf":
        raise InputError(f"{path}: simulate writes EDF. Give a name that ends in .edf.")
    for target in (path, truth_path(path)):
        if target.exists() and not arguments.force:
            raise InputError(
                f"{target}: it exists. Choose another name, or replace it with --force."
            )
    scenario = _scenario(arguments)
    try:
        write_recording(scenario, path)
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be written ({error.strerror or error}). "
            "Check that its folder exists, is writable and has room."
        ) from error
    written = f"{path}, simulated, {clock(scenario.duration_s)} long, and {truth_path(path)}"
    print(f"Wrote {printable(written)}")
    return 0


def _scenario(arguments: Namespace) -> Scenario:
    preset = SCENARIOS[arguments.scenario]
    if not preset.spells and (arguments.cycle or arguments.depth):
        raise InputError(
            f"the {arguments.scenario} scenario has no periodic breathing to change. "
            "Choose another --scenario, or leave out --cycle and --depth."
        )
    spells = tuple(
        replace(
            spell,
            cycle_s=arguments.cycle or spell.cycle_s,
            depth=spell.depth if arguments.depth is None else arguments.depth,
        )
        for spell in preset.spells
        if arguments.depth != 0
    )
    return replace(
        preset,
        spells=spells,
        breaths_per_min=arguments.breaths or preset.breaths_per_min,
        hr_bpm=arguments.pulse or preset.hr_bpm,
        spo2=arguments.spo2 or preset.spo2,
        seed=arguments.seed,
    ).lasting(round(arguments.duration or preset.duration_s))
