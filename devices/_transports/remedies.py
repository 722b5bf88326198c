"""Explain why a port or the radio cannot be used, with the remedy for this operating system."""

import errno
import sys

from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError

_LINUX, _MACOS, _WINDOWS = "linux", "darwin", "win32"

_PORT_MISSING = {
    _LINUX: "Plug it in. For a Bluetooth port, pair it and run: sudo rfcomm bind 0 ADDRESS 1",
    _MACOS: "Plug it in, or pair it in System Settings > Bluetooth. Ports are named /dev/cu.*",
    _WINDOWS: "Plug it in, or pair it in Settings > Bluetooth & devices. Device Manager shows "
    "its COM number",
}
_PORT_DENIED = {
    _LINUX: "Run: sudo usermod -aG dialout $USER (uucp on Arch), then log out and in",
    _MACOS: "Allow the accessory in System Settings > Privacy & Security",
}
_PORT_BUSY = {
    _LINUX: "Close the program that has it, which fuser names. If that is ModemManager: "
    "sudo systemctl stop ModemManager",
    _MACOS: "Close the program that has it, which lsof names",
    _WINDOWS: "Close the program that has it, such as the maker's own or another pbwatch",
}
_NO_ADAPTER = {
    _LINUX: "Plug in a USB adapter. To have BlueZ running: sudo systemctl enable --now bluetooth",
    _MACOS: "See whether System Information > Bluetooth lists one, and restart the Mac if not",
    _WINDOWS: "Plug in a USB adapter, and check its driver in Device Manager",
}
_RADIO_OFF = {
    _LINUX: "Run: rfkill unblock bluetooth && bluetoothctl power on",
    _MACOS: "Turn it on in System Settings > Bluetooth",
    _WINDOWS: "Turn it on in Settings > Bluetooth & devices, and leave flight mode",
}
_RADIO_DENIED = {
    _LINUX: "Run: sudo usermod -aG bluetooth $USER, then log out and in",
    _MACOS: "Allow your terminal in System Settings > Privacy & Security > Bluetooth, and "
    "open it again",
    _WINDOWS: "Let apps control radios in Settings > Privacy & security > Radios",
}
# On Windows, pyserial gives the cause only in its message, and "denied" means that a port is busy.
_WINDOWS_CODES = {"FileNotFoundError": errno.ENOENT, "PermissionError": errno.EBUSY}


def explain_port(error: Exception, port: str, platform: str = sys.platform) -> str:
    """Return the cause and the remedy for a serial port that would not open."""
    text, code = str(error), getattr(error, "errno", None)
    if platform == _WINDOWS:
        code = next((each for name, each in _WINDOWS_CODES.items() if name in text), code)
    if "://" in port:
        cause = error.__context__ or error
        why = getattr(cause, "strerror", None) or cause
        return f"nothing answers there ({why}). Start what serves it, and check the address."
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return (
            f"there is no such port. {_remedy(platform, _PORT_MISSING)}. pbwatch scan lists ports."
        )
    if code in (errno.EACCES, errno.EPERM):
        return f"you may not open the port. {_remedy(platform, _PORT_DENIED)}."
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"the port is busy. {_remedy(platform, _PORT_BUSY)}."
    return f"the port will not open ({text}). Check that the device is on and in range."


def explain_radio(error: Exception, platform: str = sys.platform) -> str:
    """Return the cause and the remedy for a Bluetooth scan that would not start."""
    reason = ""
    if isinstance(error, BleakBluetoothNotAvailableError):
        reason = error.reason.name
    elif isinstance(error, BleakDBusError):
        reason = error.dbus_error.rpartition(".")[2]
    if reason in ("POWERED_OFF", "NotReady"):
        return f"Bluetooth is off. {_remedy(platform, _RADIO_OFF)}."
    if reason.startswith(("DENIED", "AccessDenied")) or isinstance(error, PermissionError):
        return f"pbwatch may not use Bluetooth. {_remedy(platform, _RADIO_DENIED)}."
    if reason.startswith(("NO_", "ServiceUnknown")) or isinstance(
        error, FileNotFoundError | ConnectionRefusedError
    ):
        return f"there is no Bluetooth LE adapter. {_remedy(platform, _NO_ADAPTER)}."
    return f"Bluetooth will not scan ({describe(error)}). Turn it off and on again."


def describe(error: BaseException) -> str:
    """Return an error's message, or its type's name if it has none."""
    return str(error) or type(error).__name__


def _remedy(platform: str, remedies: dict[str, str]) -> str:
    """Return the remedy for this operating system, or else the one for Linux."""
    return remedies.get(platform, remedies[_LINUX])
