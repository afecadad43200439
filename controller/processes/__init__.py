"""What our real-time processes share: their priority, and the framing of their messages."""
