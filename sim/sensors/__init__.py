"""What is measured on the simulated body, and how that can fail."""
