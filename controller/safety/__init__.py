"""The safety path: faults and their latch, the gates, and the guard's logic.

Nothing reaches a stimulator or a motor except through here. It has no clock and does no I/O.
"""
