"""The constants that decide whether breathing is periodic."""

WINDOW_S, STEP_S = 360, 90
