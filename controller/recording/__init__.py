"""The MCAP file, the log and the status line, written by a process apart from the tick."""
