"""The tick, the safety gate, the realtime loop and the recorder."""
