"""Modes: their schema, rule language, static checks and machine. Pure logic."""
