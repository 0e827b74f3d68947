"""Model order reduction of contact problems."""

from contactrom._errors import AccuracyWarning, ConvergenceError, InputError
from contactrom.models._model import load
from contactrom.models._reduce import reduce
from contactrom.problem._bodies import Material, Scale
from contactrom.problem._contact import Contact, Coulomb, Tresca
from contactrom.problem._mesh_files import read_mesh
from contactrom.problem._obstacles import Circle, Cylinder, Plane, Sphere
from contactrom.problem._parameters import Parameter
from contactrom.problem._patch import Patch
from contactrom.problem._problem import Problem
from contactrom.solvers._history import solve_history
from contactrom.solvers._solution import Solution
from contactrom.solvers._sweep import solve, sweep
from contactrom.view._series import save_series

__all__ = [
    "AccuracyWarning",
    "Circle",
    "Contact",
    "ConvergenceError",
    "Coulomb",
    "Cylinder",
    "InputError",
    "Material",
    "Parameter",
    "Patch",
    "Plane",
    "Problem",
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
