"""A mode at work: its compiled rules, the machine, and the ramps and regulators of its levels."""
