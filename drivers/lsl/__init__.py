"""Lab Streaming Layer. Only these processes of their own load liblsl, and never the tick's."""
