"""Facts about roles that files and live devices share."""

from devices.samples import Role

LOWEST_RATES_HZ = {
    Role.THORAX: 1.0,
    Role.ABDOMEN: 1.0,
    Role.VOLUME: 1.0,
    Role.FLOW: 1.0,
    Role.ECG: 50.0,
}
"""The lowest usable sampling rate of each waveform of breathing or of the heart."""
BELTS = (Role.THORAX, Role.ABDOMEN, Role.VOLUME)
BREATHING = (*BELTS, Role.FLOW, Role.VE)
"""The roles that measure breathing directly."""
ACCELERATION = (Role.ACCEL_X, Role.ACCEL_Y, Role.ACCEL_Z)
WAVEFORMS = (*LOWEST_RATES_HZ, *ACCELERATION)
"""The roles that are sampled at a rate, unlike readings, beats and breaths."""
MONITORED = (*LOWEST_RATES_HZ, Role.VE, Role.RR, Role.HR, Role.SPO2, *ACCELERATION)
"""The roles that the pipeline uses. A recording needs at least one of them."""
FRESH_S = 10.0
"""When a device has given no value for this long, the next device with that role takes over."""
