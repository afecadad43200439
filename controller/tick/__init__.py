"""One tick, from readings and commands to pulses. It has no clock and does no I/O."""
