"""Type names shared by all the packages."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Mapping[str, float]  # parameter name -> value
Sparse: TypeAlias = Any  # a scipy.sparse array; scipy ships no annotations for them
