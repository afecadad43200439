"""The text files of motion capture and of modelling, one module a format."""
