"""What each command does, grouped by its user, and the command line and console above that."""
