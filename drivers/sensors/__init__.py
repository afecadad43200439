"""Drivers of sensors: the hub, boards that print lines, and wireless ones through MQTT."""
