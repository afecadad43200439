"""For the developer: simulated sessions and sweeps, in virtual time."""
