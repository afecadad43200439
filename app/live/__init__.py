"""Sessions in real time, their emulated devices, and the ways to reach one that is running."""
