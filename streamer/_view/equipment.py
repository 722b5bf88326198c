"""A wearer's devices, in a word and in full."""

import textwrap

from rich.text import Text

from devices._live import LinkState
from streamer._messages import DeviceStatus, Status
from streamer._view.layout import shown

_STYLES: dict[str, str] = {
    LinkState.STREAMING: "",
    LinkState.CONNECTING: "dim",
    LinkState.LOST: "bold red",
}


def in_brief(status: Status | None) -> Text:
    """The worst that there is to say, in four letters: or else the lowest battery."""
    devices = status.devices if status else ()
    if any(device.link == LinkState.LOST for device in devices):
        return Text("LOST", _STYLES[LinkState.LOST])
    if any(device.battery_low for device in devices):
        return Text("BATT", "bold yellow")
    if any(device.link == LinkState.CONNECTING for device in devices):
        return Text("wait", "dim")
    levels = [each.battery_percent for each in devices if each.battery_percent is not None]
    return Text(f"{min(levels)}%" if levels else "ok" * bool(devices))


def in_full(status: Status | None, width: int) -> list[Text]:
    """Lost devices first, with their remedies whole."""
    if status is None:
        return []
    lines = []
    for device in sorted(status.devices, key=lambda each: each.link != LinkState.LOST):
        text = shown(f"{device.device}  {_condition(device)}")
        style = "yellow" if device.battery_low else ""
        wrapped = textwrap.wrap(text, width, subsequent_indent="  ")
        lines += [Text(line, _STYLES.get(device.link) or style) for line in wrapped]
    shares = [
        f"{shown(role)} {lost / (lost + status.received.get(role, 0)):.1%}"
        for role, lost in status.lost.items()
        if lost
    ]
    return lines + [Text(f"Samples lost: {', '.join(shares)}", "dim")] * bool(shares)


def _condition(device: DeviceStatus) -> str:
    if device.problem:
        return f"LOST: {device.problem}"
    battery = [
        f"{device.battery_percent} %" * (device.battery_percent is not None),
        f"{device.battery_volts} V" * (device.battery_volts is not None),
        "LOW" * device.battery_low,
    ]
    return ", battery ".join(filter(None, [device.link, " ".join(filter(None, battery))]))
