"""The walker after stroke: a body with no crutches, and the skill that walks it."""
