"""The live EMG detector run over a recorded channel, and its picture."""
