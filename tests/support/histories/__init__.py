"""The property test of the safety rules: made-up modes, made-up days, and a monitor at the device.

modes.py draws a mode, session.py puts it through a history of commands and faults, and monitor.py
judges the pulses. sabotage.py switches a rule off, to show that the monitor then notices.
"""
