"""Loads and clearances that vary from place to place."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from contactrom.core.common.errors import InputError
from contactrom.core.common.types import Array
from contactrom.core.problem.parameters import Scalar, scalar, vector

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}
_LINEAR = "A Field may be added, and multiplied by parameters. Put all else into its function."


class _Arithmetic:
    """Sums of fields, and their products with scalars or with vectors of scalars."""

    varies_in_space = True  # so that a parameter leaves the work to this class

    def __add__(self, other: Any) -> FieldSum:
        return FieldSum(as_field(self).terms + as_field(other).terms)

    def __mul__(self, other: Any) -> FieldSum:
        products = []
        for term in as_field(self).terms:
            for factor in as_field(other).terms:
                if factor.shape or None not in (term.axis, factor.axis):
                    raise InputError(_LINEAR)
                axis = term.axis if factor.axis is None else factor.axis
                products.append(Term(term.factor * factor.factor, term.shape, axis))
        return FieldSum(tuple(products))

    def __truediv__(self, other: Any) -> FieldSum:
        return self * (1 / scalar(other, "The divisor of a Field"))

    def __neg__(self) -> FieldSum:
        return self * -1

    def __sub__(self, other: Any) -> FieldSum:
        return self + -as_field(other)

    def __rsub__(self, other: Any) -> FieldSum:
        return -self + other

    def __pow__(self, other: Any) -> FieldSum:
        raise InputError(_LINEAR)

    __radd__ = __add__
    __rmul__ = __mul__
    __rtruediv__ = __pow__

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Serve NumPy's numbers and vectors on the left of an operator."""
        if method != "__call__" or options or function.__name__ not in _OPERATORS:
            raise InputError(_LINEAR)
        plain = (x.tolist() if isinstance(x, np.ndarray | np.generic) else x for x in inputs)
        return _OPERATORS[function.__name__](*plain)


@dataclass(frozen=True)
class Field(_Arithmetic):
    """A pressure, traction, body force or clearance that varies from place to place.

    It may be multiplied by parameters, and added. A saved model holds its values on the mesh.

    Args:
        function: Takes places of the mesh as it was given, (places, dim), and returns a number
            for each, (places,), or a vector, (places, dim). They go with a Scale or a Morph.
    """

    function: Callable[[Array], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"A Field takes a function of places, not {self.function!r}.")

    def _at(self, places: Array, what: str) -> Array:
        try:
            with np.errstate(all="ignore"):  # a NaN is reported with its place
                return np.asarray(self.function(places.copy()))
        except Exception as error:
            raise InputError(
                f"{what} has a Field whose function failed on places of the shape {places.shape}: "
                f"{error!r}"
            ) from error


@dataclass(frozen=True, eq=False)
class Table:
    """A field's values at the places where a problem reads it: (places, dim + components)."""

    rows: Array

    def _at(self, places: Array, what: str) -> Array:
        known, values = np.hsplit(self.rows, [places.shape[1]])
        if np.array_equal(known, places):
            return values
        distance, row = KDTree(known).query(places)
        if distance.max() > 1e-9 * abs(known).max():
            raise InputError(
                f"{what} was saved as values, and has none at {places[distance.argmax()]}. Give "
                "its Field again for this mesh."
            )
        return values[row]


@dataclass(frozen=True)
class Term:
    """factor * shape. Without a shape it is uniform. With an axis it is one component."""

    factor: Scalar
    shape: Field | Table | None
    axis: int | None

    def shape_at(self, places: Array, components: int, what: str) -> Array:
        """Return the checked values of the shape: (places, components), or one column."""
        count, dim = places.shape
        width = components if self.axis is None else 1
        if self.axis is not None and not self.axis < components > 1:
            raise InputError(f"{what} has {self.axis + 1} components or more, not {components}.")
        values = self.shape._at(places, what) if self.shape else np.ones(count)  # noqa: SLF001
        fitting = [(count, width), (count,)] if width == 1 else [(count, width)]
        if values.shape not in fitting or values.dtype.kind not in "biuf":
            wanted = "a number" if width == 1 else f"a vector of {width} components"
            raise InputError(
                f"{what} needs {wanted} at each place. For places of the shape {(count, dim)}, "
                f"its Field must give real numbers of the shape {fitting[-1]}, not "
                f"{values.dtype} of the shape {values.shape}."
            )
        values = values.reshape(count, width).astype(float)
        for place in places[~np.isfinite(values).all(axis=1)][:1]:
            raise InputError(f"{what} has a Field that is NaN or infinite at {place}.")
        return values


@dataclass(frozen=True)
class FieldSum(_Arithmetic):
    """A sum of fields, each with a factor that may hold parameters."""

    terms: tuple[Term, ...]

    def at(self, places: Array, components: int, what: str) -> Iterator[tuple[Scalar, Array]]:
        """Yield each term's factor, and its values without that: (places, components)."""
        for term in self.terms:
            values = term.shape_at(places, components, what)
            if term.axis is not None:
                values = values * np.eye(components)[term.axis]
            yield term.factor, values

    def tabulated(
        self, places: Array, components: int, what: str, moved: Array | None = None
    ) -> FieldSum:
        """Return the same sum, with the values at these places instead of the functions.

        If a morph has `moved` the places, the values go with them.
        """
        found_at = places if moved is None else moved
        terms = []
        for term in self.terms:
            values = term.shape_at(places, components, what)
            terms.append(replace(term, shape=term.shape and Table(np.hstack([found_at, values]))))
        return FieldSum(tuple(terms))


def varies(value: Any) -> bool:
    """Say whether a value, or one of its components, is a field."""
    parts = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(part, _Arithmetic) for part in parts)


def as_field(value: Any, what: str = "A term beside a Field") -> FieldSum:
    """Return a field, a scalar, or a vector of either, as a sum. Zeros are left out."""
    if isinstance(value, FieldSum):
        return value
    if isinstance(value, Field):
        return FieldSum((Term(1.0, value, None),))
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        amount = scalar(value, what)
        return FieldSum((Term(amount, None, None),) if amount != 0 else ())
    terms = []
    for axis, component in enumerate(vector(value, what, read=as_field)):
        if any(term.axis is not None for term in component.terms):
            raise InputError(f"{what} has a component that is a vector.")
        terms += [replace(term, axis=axis) for term in component.terms]
    return FieldSum(tuple(terms))


def scalar_or_field(value: Any, what: str) -> Scalar | FieldSum:
    """Return a checked scalar, or a field of numbers."""
    if not varies(value):
        return scalar(value, what)
    field = as_field(value, what)
    for term in field.terms:
        scalar(term.factor, what)
    return field


def factors_of(value: Any) -> list[Scalar]:
    """Return the scalars of a field, a scalar, or a vector of scalars."""
    if isinstance(value, FieldSum):
        return [term.factor for term in value.terms]
    return list(value) if isinstance(value, tuple) else [value]
