"""The command line: flags in, words out. The work is done in the folders beside this one.

Each command imports what it needs, so that the light ones start quickly.
"""
