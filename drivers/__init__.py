"""Driver interfaces, and readers of recorded files."""
