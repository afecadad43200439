"""Rules learned from recordings, after the programs Empiric and Align of Heller (1992)."""
