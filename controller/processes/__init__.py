"""What our real-time processes share: their priority, and the messages between them."""
