"""Offline analysis of recordings."""
