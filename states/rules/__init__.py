"""The rule language: its syntax, and the check of a rule's names, types and units."""
