"""The device side of each protocol, for testing without hardware."""
