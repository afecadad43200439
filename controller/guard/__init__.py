"""The guards' processes, which own the stimulator's and motor's ports, and the lines to them."""
