"""The text files of amplifiers and wearable sensors, one module a format."""
