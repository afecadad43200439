"""Spasticity and joint stiffness: pendulum test, servo stretch and stiffness identification."""
