"""The connection to an MQTT broker, which the sensor driver and the bridge share."""
