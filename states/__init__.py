"""Modes, from the text of a YAML file to a running machine. No device or clock comes in here."""
