"""What several commands share: finding and saving files, mapping signals, and terminal output."""
