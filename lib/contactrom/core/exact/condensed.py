"""The condensed path: the bodies are factored once, and a step is dense in the contact forces."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakSet

import numpy as np
from scipy.linalg import lapack

from contactrom.core.common.memory import check_memory
from contactrom.core.common.types import Array, Lazy, Values
from contactrom.core.contact.constraint import Constraint
from contactrom.core.contact.law import Linearisation
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.linear_step import Springs, State
from contactrom.core.exact.watched import Motion
from contactrom.core.linalg.condensation import Condensation


class _Factored:
    """The bodies at one value of the stiffness, and their response to each support and load.

    Attributes:
        factors: Those of the matrix's terms.
        flexibility: Takes nodal forces to the displacement, with the rigid motions pinned.
        contact: The same between the contact points.
        springs: The stiffness at each pin.
        lifting: (entries of u, terms): the displacement under each term of the supports' motion.
        lifting_traces: Its trace. `load_traces` is that under each term of the load.
        lifting_works: lifting^T K lifting. `load_works` is f^T inv(K) f, for the load's terms f.
        cross_works: f^T lifting.
        watched: The watched rows under each term of the supports and the load, and each motion.
        turns: Takes forces on the trace to the bodies' angles.
    """

    def __init__(self, assembled: Assembled, values: Values) -> None:
        self.factors = assembled.matrix.factors(values)
        matrix = assembled.matrix.combine(self.factors)
        self.flexibility = assembled.factor(matrix)
        hidden = assembled.dofs.expansion[assembled.watched.hidden]
        self.contact = Condensation(self.flexibility.cholesky, assembled.free_trace, hidden)
        pinned = assembled.dofs.expansion[:, assembled.pins]
        self.springs = (pinned.T @ matrix @ pinned).diagonal() if pinned.nnz else np.zeros(0)

        prescribed = assembled.dofs.lifting.terms
        self.lifting = prescribed - self.flexibility(matrix @ prescribed)
        self.lifting_traces = assembled.trace @ self.lifting
        self.lifting_works = self.lifting.T @ (matrix @ self.lifting)

        loads = assembled.load.terms
        responses = self.flexibility(loads.toarray())
        self.load_traces = assembled.trace @ responses
        self.load_works = loads.T @ responses
        self.cross_works = loads.T @ self.lifting

        fields = self.lifting, responses, assembled.rigid_motions
        self.watched = np.hstack([assembled.watched.rows @ field for field in fields])
        rotations = assembled.watched.rotations
        turned = rotations.by_body(self.flexibility(rotations.weights))  # by reciprocity
        self.turns = (turned @ assembled.trace.T).toarray()

    def ratio(self, factors: Array) -> float | None:
        """Return how many times stiffer these factors make the matrix, unless unequally."""
        largest = abs(self.factors).argmax()
        ratio = factors[largest] / self.factors[largest]
        alike = abs(factors - ratio * self.factors) <= 1e-14 * abs(factors)
        return ratio if alike.all() else None


class CondensedPath:
    """Factor the bodies once, and iterate on a dense system in the active contact forces.

    It factors again only when a parameter changes the terms of the stiffness unequally.
    """

    def __init__(self, assembled: Assembled) -> None:
        self._assembled = assembled
        self.rigid_motions = assembled.rigid_motions
        self._motion_traces = assembled.motion_traces
        self._bodies: Any = None
        self._unbuilt = WeakSet[Lazy[Array]]()  # fields that need the present factor

    def _factor(self, values: Values) -> None:
        for field in list(self._unbuilt):
            field()
        self._unbuilt.clear()
        self._bodies = None  # the old factor makes room for the new
        self._bodies = _Factored(self._assembled, values)

    def load(self, values: Values) -> None:
        """Set the parameter value. Unless it must factor, this does nothing of mesh size."""
        assembled = self._assembled
        ratio = self._bodies and self._bodies.ratio(assembled.matrix.factors(values))
        if not ratio:
            self._factor(values)
        self._stiffer = ratio or 1.0
        self._values = values
        self._support = assembled.dofs.lifting.factors(values)
        self._load = assembled.load.factors(values)
        self._loaded_trace = self._bodies.load_traces @ self._load / self._stiffer
        self._open_trace = self._bodies.lifting_traces @ self._support + self._loaded_trace
        self._net_load = assembled.net_load.combine(self._load)

    def step(
        self, constraint: Constraint, law: Linearisation, last: State | None, springs: Springs
    ) -> State:
        """Return the state that is in equilibrium and obeys the linearised laws.

        With F the flexibility and R the traces of the free rigid motions, both in the points'
        frames, the unknown forces a and the motions' amplitudes m solve

            [test F push^T + softness   test R  ] [a]     [test (opening with a = m = 0)]
            [(push R)^T                 -springs] [m] = - [net load on the motions      ].
        """
        count = len(law.softness)
        trace = self._open_trace
        net_load = self._net_load + springs.stiffness * springs.centre
        if law.known.any():
            trace = trace + self._respond(constraint, law.known)
            net_load = net_load + self._motion_traces.T @ constraint.trace_forces(law.known)
        at_pins = self._stiffer * self._bodies.springs
        matrix = self._newton_matrix(constraint, law, springs.stiffness)

        unknowns = np.zeros(len(matrix))
        if last:
            unknowns = np.concatenate([law.test @ last.force.ravel(), last.unknowns])
        if len(matrix):
            gap = law.test @ (constraint.offset.ravel() + constraint.matrix @ trace)
            right = -np.concatenate([gap, net_load])
            shift = np.concatenate([1e-9 / law.stiffness, -springs.pin * at_pins])
            scale = np.concatenate([law.stiffness, 1 / at_pins]) ** 0.5
            regular = scale[:, None] * matrix * scale
            regular.flat[:: len(matrix) + 1] += shift * scale**2
            solve = _dense_factor(regular, law.symmetric and not len(net_load))
            for _ in range(3):
                unknowns += scale * solve(scale * (right - matrix @ unknowns))[0]

        force = law.push.spread(unknowns[:count])
        motion = unknowns[count:]
        return State(
            force=(law.known + force).reshape(constraint.offset.shape),
            trace=trace + self._respond(constraint, force) + self._motion_traces @ motion,
            imbalance=net_load + matrix[count:] @ unknowns,
            motion=motion,
            unknowns=motion,
        )

    def respond(
        self, forces: Array, constraint: Constraint, law: Linearisation
    ) -> tuple[Array, Array]:
        """Return u and the contact forces of a step under these nodal forces alone."""
        trace = self._assembled.trace
        flexibility = self._bodies.flexibility
        self._open_trace = trace @ flexibility(forces) / self._stiffer
        self._net_load = forces @ self.rigid_motions
        state = self.step(constraint, law, None, Springs())
        forces = forces + trace.T @ constraint.trace_forces(state.force)
        return flexibility(forces) / self._stiffer + self.rigid_motions @ state.motion, state.force

    def _respond(self, constraint: Constraint, force: Array) -> Array:
        """Return the trace that these contact forces cause."""
        return self._bodies.contact.respond(constraint.matrix, force) / self._stiffer

    def _newton_matrix(self, constraint: Constraint, law: Linearisation, springs: float) -> Array:
        count = len(law.softness)
        free = self.rigid_motions.shape[1]
        pushed, tested = law.push.components, law.test.components
        check_memory(40 * len(pushed) ** 2, f"A step with {count:,} contact unknowns")
        flexibility = self._bodies.contact.between(constraint.matrix, pushed, tested)
        matrix = np.zeros((count + free,) * 2)
        matrix[:count, :count] = law.test.combine(law.push.combine(flexibility).T) / self._stiffer
        matrix[np.arange(count), np.arange(count)] += law.softness
        if free:
            motions = constraint.matrix @ self._motion_traces
            matrix[:count, count:] = law.test @ motions
            matrix[count:, :count] = (law.push @ motions).T
            matrix[count:, count:] = -springs * np.eye(free)
        return matrix

    def outcome(self, constraint: Constraint, state: State) -> tuple[float, Callable[[], Array]]:
        """Return the strain energy, and a function that builds the whole field u."""
        assembled = self._assembled
        bodies = self._bodies
        support, load, stiffer = self._support, self._load, self._stiffer
        trace_forces = constraint.trace_forces(state.force)
        flexibility, lifting = bodies.flexibility, bodies.lifting

        @Lazy
        def field() -> Array:
            forces = assembled.load.combine(load) + assembled.trace.T @ trace_forces
            rigid = assembled.rigid_motions @ state.unknowns
            return lifting @ support + flexibility(forces) / stiffer + rigid

        self._unbuilt.add(field)
        indentation = state.trace - self._open_trace - self._motion_traces @ state.unknowns
        twice = (
            stiffer * (support @ bodies.lifting_works @ support)
            + load @ bodies.load_works @ load / stiffer
            + trace_forces @ (2 * self._loaded_trace + indentation)
        )
        energy = float(twice) / 2
        if len(assembled.loads.thermal):
            works = bodies.cross_works @ support
            works += (bodies.load_works @ load + trace_forces @ bodies.load_traces) / stiffer
            thermal_works = works[assembled.loads.thermal_terms]
            energy += assembled.strain_energy.thermal_part(thermal_works, self._values)
        return energy, field

    def motion(self, state: State, trace_forces: Array) -> Motion:
        """Return what the check of an answer reads of the displacement."""
        bodies = self._bodies
        hidden = bodies.contact.watch(state.force.ravel(), trace_forces)
        angles = bodies.turns @ trace_forces
        amounts = np.concatenate([self._support, self._load / self._stiffer, state.unknowns])
        rows = bodies.watched @ amounts + np.concatenate([hidden, angles]) / self._stiffer
        return self._assembled.watched.motion(state.trace, rows)


def _dense_factor(matrix: Array, definite: bool) -> Callable[[Array], tuple[Array, int]]:
    """Factor by Cholesky or LU, and return LAPACK's solver. scipy's wrappers cost more than it."""
    if definite:
        lower, failed = lapack.dpotrf(matrix.T, lower=True, clean=False)
        if not failed:
            return partial(lapack.dpotrs, lower, lower=True)
    factors, pivots, _ = lapack.dgetrf(matrix)
    return partial(lapack.dgetrs, factors, pivots)
