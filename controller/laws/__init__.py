"""A lab's own control law in Python: the class to subclass, and the process that it runs in."""

from fesgait.controller.laws.law import Law

__all__ = ["Law"]
