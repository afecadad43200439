"""The bounds that every mode is held to, when it is checked and again when it runs."""

MAX_STEP_S = 3.0  # in one state of a step; Heller's slowest mean body swing is 0.77 s
MIN_KNEE_LEVEL = 0.3  # a floor that catches slips of the pen, not a promise of support
MAX_KNEE_DELAY_S = 0.1  # on the simulator, quadriceps 0.3 s late cause falls
MIN_TRANSFER_S = 1.0  # for the knees to come on from the seat, or to let go
MAX_TRANSFER_S = 10.0  # the shipped modes allow up to 8 s
MAX_SIT_DELAY_S = 3.0  # from 'sit', or the end of the step that it came in, to the descent
LANDING_S = 0.5  # the feet come down after a step's last state has ended
MAX_FADE_S = 5.0  # after a stop, where no current holds anyone up
