"""Exact solvers: Nitsche's method and Lagrange multipliers, by semi-smooth Newton."""

from contactrom.solvers._exact import ExactSolver

__all__ = ["ExactSolver"]
