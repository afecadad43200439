"""`fesgait learn`: from files and flags to a learned mode."""
