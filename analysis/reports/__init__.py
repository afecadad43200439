"""Pages and exports made from recordings, in memory that does not grow with their length."""
