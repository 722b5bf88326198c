"""`pbwatch simulate`: write a synthetic recording, or play synthetic devices."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from devices import InputError
from devices._simulator import SCENARIOS, Scenario, truth_path, write_recording
from streamer._cli.interrupt import Interrupt
from streamer._text import clock, printable

_WEARER_OPTIONS = ("scenario", "cycle", "depth", "breaths", "pulse", "spo2")
_MONITOR_OPTIONS = (
    "altitude",
    "json",
    "mqtt",
    "mqtt_prefix",
    "mqtt_ca",
    "station",
    "record",
    "threshold",
)


def simulate(arguments: Namespace, interrupt: Interrupt) -> int:
    if sum(bool(each) for each in (arguments.output, arguments.device, arguments.team)) != 1:
        raise InputError("give one of OUT.edf, --device KIND and --team N.")
    if arguments.team:
        _refuse(arguments, _WEARER_OPTIONS, "is for one wearer, not for --team")
    else:
        _refuse(arguments, ["team_file"], "needs --team")
    if not arguments.team or arguments.team_file:
        _refuse(arguments, _MONITOR_OPTIONS, "is for the monitor that --team runs by itself")
    if arguments.output:
        return _write(arguments)

    from streamer._cli.simulate_live import play_devices, play_team

    if arguments.team:
        return play_team(arguments, interrupt)
    return play_devices(_scenario(arguments), arguments, interrupt)


def _refuse(arguments: Namespace, options: Sequence[str], why: str) -> None:
    """Raise InputError if any of these options was given."""
    for option in options:
        value = getattr(arguments, option)
        if value is not None and value is not False:  # 0 counts as given
            raise InputError(f"--{option.replace('_', '-')} {why}. Leave it out.")


def _write(arguments: Namespace) -> int:
    """Write the scenario as an EDF file, with its true events in a file beside it."""
    path = arguments.output
    if path.suffix.lower() != ".edf":
        raise InputError(f"{path}: simulate writes EDF. Give a name that ends in .edf.")
    for target in (path, truth_path(path)):
        if target.exists() and not arguments.force:
            raise InputError(
                f"{target}: it exists. Choose another name, or replace it with --force."
            )
    scenario = _scenario(arguments)
    scenario = scenario.lasting(round(arguments.duration or scenario.duration_s))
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
    """Return the chosen scenario, with the changes that the options ask for."""
    preset = SCENARIOS[arguments.scenario or "altitude"]
    if not preset.spells and (arguments.cycle or arguments.depth):
        raise InputError(
            f"the {arguments.scenario} scenario has no episodes with a set cycle and depth. "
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
    )
