"""Everything that talks to a device or reads another program's file.

base.py holds the public interfaces, and registry.py finds the drivers that are installed.
"""
