"""Readers of recorded files, ours and other programs'. formats.py chooses among them."""
