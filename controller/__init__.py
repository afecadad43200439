"""A session: its files, the safety path, the tick, and the processes that run it in real time."""
