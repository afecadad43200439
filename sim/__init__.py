"""A simulated paraplegic person on crutches, offered as a driver."""
