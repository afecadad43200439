"""The physiotherapist's console: a page, and the process that serves it apart from the tick."""
