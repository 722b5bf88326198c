"""Describe a wearer's devices, in one word or in full."""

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
    """Return the devices' worst problem in four letters, or else their lowest battery."""
    devices = status.devices if status else ()
    if any(device.link == LinkState.LOST for device in devices):
        return Text("LOST", _STYLES[LinkState.LOST])
    if any(device.battery_low for device in devices):
        return Text("BATT", "bold yellow")
    if any(device.link == LinkState.CONNECTING for device in devices):
        return Text("wait", "dim")
    levels = [each.battery_percent for each in devices if each.battery_percent is not None]
    if levels:
        return Text(f"{min(levels)}%")
    return Text("ok" if devices else "")


def in_full(status: Status | None, width: int) -> list[Text]:
    """Return lines for each device, lost ones first, wrapped so that no remedy is cut off."""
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
    if shares:
        lines.append(Text(f"Samples lost: {', '.join(shares)}", "dim"))
    return lines


def _condition(device: DeviceStatus) -> str:
    """Return a device's problem, or else its link and what is known of its battery."""
    if device.problem:
        return f"LOST: {device.problem}"
    battery = []
    if device.battery_percent is not None:
        battery.append(f"{device.battery_percent} %")
    if device.battery_volts is not None:
        battery.append(f"{device.battery_volts} V")
    if device.battery_low:
        battery.append("LOW")
    parts = [device.link, " ".join(battery)]
    return ", battery ".join(part for part in parts if part)
