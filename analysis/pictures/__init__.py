"""The pictures of simulated sessions and sweeps."""
