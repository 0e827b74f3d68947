"""Model order reduction of contact problems."""

from contactrom import models, reduction, solvers  # noqa: F401 (so that `cr.models` works)
from contactrom.core.common.errors import AccuracyWarning, ConvergenceError, InputError
from contactrom.core.exact.solution import Solution
from contactrom.core.exact.solver import solve
from contactrom.core.problem.contact import Contact, Coulomb, Tresca
from contactrom.core.problem.field import Field
from contactrom.core.problem.joints import Preload, Remote
from contactrom.core.problem.morph import Morph
from contactrom.core.problem.obstacles import Circle, Cylinder, Plane, Sphere
from contactrom.core.problem.parameters import Parameter
from contactrom.core.problem.parts import Material, Patch, Scale
from contactrom.core.problem.problem import Problem
from contactrom.core.reduced.model import load
from contactrom.engineering.meshes.read import read_mesh
from contactrom.engineering.realtime.reduce import reduce
from contactrom.engineering.sweeps.history import solve_history
from contactrom.engineering.sweeps.sweep import sweep
from contactrom.view._vtu import save_series

__all__ = [
    "AccuracyWarning",
    "Circle",
    "Contact",
    "ConvergenceError",
    "Coulomb",
    "Cylinder",
    "Field",
    "InputError",
    "Material",
    "Morph",
    "Parameter",
    "Patch",
    "Plane",
    "Preload",
    "Problem",
    "Remote",
    "Scale",
    "Solution",
    "Sphere",
    "Tresca",
    "load",
    "read_mesh",
    "reduce",
    "save_series",
    "solve",
    "solve_history",
    "sweep",
]
