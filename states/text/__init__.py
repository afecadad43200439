"""What every YAML file of ours is made of: its encoding, line numbers, units and problems."""
