"""A simulated person, offered as a driver. world.py steps the body and the people together."""
