"""Simulated single joints and the hand, each offered as a driver or an emulator."""
