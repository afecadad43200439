"""Stimulators on serial ports."""
