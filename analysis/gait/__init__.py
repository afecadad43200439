"""Gait figures and charge, from a session's samples or its recording."""
