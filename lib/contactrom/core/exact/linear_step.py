"""What Newton's method asks of the linear solver of its steps, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from contactrom.core.common.types import Array, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.contact.law import Linearisation
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.watched import Motion


@dataclass(frozen=True)
class State:
    """An iterate. Each field is affine in the unknowns, so a line search can blend two.

    Attributes:
        force: (points, width): the contact forces, in the points' frames.
        trace: The motion that the points see.
        imbalance: (motions,): the net force on each free rigid motion.
        motion: (motions,): their amplitudes.
        unknowns: The path's own: q if it is sparse, and else `motion`.
    """

    force: Array
    trace: Array
    imbalance: Array
    motion: Array
    unknowns: Array


class Springs(NamedTuple):
    """Springs that pull the amplitude of each free rigid motion towards a `centre`."""

    stiffness: float = 0.0  # force over length
    centre: Array | float = 0.0

    @property
    def pin(self) -> float:
        """What regularises the motions, relative to the stiffness of a cell. Springs need less."""
        return 1e-13 if self.stiffness else 1e-8

    def plus(self, other: Springs) -> Springs:
        """Return the springs that act as these and the others together."""
        stiffness = self.stiffness + other.stiffness
        pull = self.stiffness * self.centre + other.stiffness * other.centre
        return Springs(stiffness, pull / stiffness)

    def force(self, motion: Array) -> Array:
        """Return the force that they put on each motion."""
        return self.stiffness * (self.centre - motion)


class LinearSolver(Protocol):
    """The linear algebra of one problem, at the parameter value last loaded."""

    rigid_motions: Array  # those that the supports leave free

    def __init__(self, assembled: Assembled) -> None:
        """Set the path up, without factoring."""

    def load(self, values: Values) -> None:
        """Set the parameter value."""

    def step(
        self, constraint: Constraint, law: Linearisation, last: State | None, springs: Springs
    ) -> State:
        """Return the state that is in equilibrium and obeys the linearised laws."""

    def respond(
        self, forces: Array, constraint: Constraint, law: Linearisation
    ) -> tuple[Array, Array]:
        """Return u and the contact forces of a step under these nodal forces alone.

        The supports stand still. Call `load` again before any other step.
        """

    def outcome(self, constraint: Constraint, state: State) -> tuple[float, Callable[[], Array]]:
        """Return the strain energy, and a function that builds the whole field u."""

    def motion(self, state: State, trace_forces: Array) -> Motion:
        """Return what the check of an answer reads of the displacement."""
