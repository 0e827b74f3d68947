"""The papers' test cases, each a function that returns a Problem."""

from contactrom.cases._nitsche import nitsche_hertz

__all__ = ["nitsche_hertz"]
