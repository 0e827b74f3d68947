"""The description of a contact problem, checked when it is made."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import skfem

from contactrom.core.common.errors import InputError, warn
from contactrom.core.common.inputs import check_choice
from contactrom.core.common.types import Values
from contactrom.core.problem.cells import cell_of_mesh
from contactrom.core.problem.contact import (
    Contact,
    check_fits_mesh,
    check_no_repeats,
)
from contactrom.core.problem.field import Field, FieldSum, scalar_or_field, varies
from contactrom.core.problem.joints import Preload, Remote, check_preload, check_remote, check_ties
from contactrom.core.problem.mesh import (
    check_boundary,
    check_components,
    check_mesh,
    check_outer_boundary,
    check_subdomain,
    groups,
    owners,
)
from contactrom.core.problem.morph import Morph, check_morphs
from contactrom.core.problem.parameters import (
    Parameter,
    Scalar,
    collect,
    scalar,
    vector,
)
from contactrom.core.problem.parts import Material, Patch, Scale
from contactrom.core.problem.scalars import (
    amounts_of,
    contacts_of,
    listed,
    parameter_space,
    scalars,
)

MODELS = {"plane_strain": 2, "plane_stress": 2, "axisymmetric": 2, "solid": 3}  # name -> dimension

_Varying = Field | FieldSum
_Vector = Sequence[Scalar | _Varying] | _Varying
_Reader = Callable[[Any, str], Any]  # checks a value, which the text names in a message


@dataclass(frozen=True, eq=False)
class Problem:
    """Linear elastic bodies, their supports and loads, and their contacts.

    Args:
        mesh: From `read_mesh`, or a scikit-fem mesh with named boundaries.
        material: One for the whole mesh, or one for each named subdomain.
        displacement: Boundary or node set -> components. None leaves a component free.
        pressure: Boundary -> pressure. A positive one pushes inward. A Patch loads a part. This,
            a traction and a body force may be a Field.
        traction: Boundary -> force per area, as components or as a Patch of them.
        force: Boundary or node set -> total force, spread evenly.
        body_force: Subdomain -> force per volume, or one such force for the whole mesh.
        thermal_strain: Subdomain -> the strain in each direction that it would take if it were
            free, or one such strain for the whole mesh. Overlapping subdomains add up.
        contact: One contact, or a list of them.
        order: 1 or 2. By default, that of the mesh.
        model: "plane_strain" (the default in 2D), "plane_stress", "axisymmetric" (x is the radius
            and y the axis) or "solid" (3D).
        scale: One for the whole mesh, or one for each named subdomain that is a whole body.
        ties: Pairs of boundaries that move as one where they meet. Their meshes need not match.
        sliding: Boundaries that do not move along their normal, and are free along themselves.
        remote: Boundary -> a Remote, which puts a force, moment, displacement or rotation on it.
        preload: Subdomain -> the Preload of that bolt.
        morph: A Morph, or a list of them: the dimensions that vary.
    """

    mesh: skfem.Mesh
    material: Material | Mapping[str, Material]
    _: KW_ONLY
    contact: Contact | Sequence[Contact]
    displacement: Mapping[str, Sequence[Scalar | None]] = field(default_factory=dict)
    pressure: Mapping[str, Scalar | Patch | _Varying] = field(default_factory=dict)
    traction: Mapping[str, _Vector | Patch] = field(default_factory=dict)
    force: Mapping[str, Sequence[Scalar]] = field(default_factory=dict)
    body_force: Mapping[str, _Vector] | _Vector = field(default_factory=dict)
    thermal_strain: Mapping[str, Scalar] | Scalar = field(default_factory=dict)
    order: int | None = None
    model: str | None = None
    scale: Scale | Mapping[str, Scale] | None = None
    ties: Sequence[tuple[str, str]] = ()
    sliding: Sequence[str] = ()
    remote: Mapping[str, Remote] = field(default_factory=dict)
    preload: Mapping[str, Preload] = field(default_factory=dict)
    morph: Morph | Sequence[Morph] = ()
    parameters: Mapping[str, Parameter] = field(init=False)

    def __post_init__(self) -> None:
        check_mesh(self.mesh)
        self._choose_model()
        self._choose_order()
        self._read_boundary_values("displacement", check_boundary, self._read_displacement)
        self._read_boundary_values("force", check_boundary, self._read_vector)
        self._read_boundary_values("pressure", check_outer_boundary, self._read_pressure)
        self._read_boundary_values("traction", check_outer_boundary, self._read_traction)
        self._read_volume_load("body_force", self._read_vector_field)
        self._read_volume_load("thermal_strain", scalar)
        self._read_by_subdomain("material", Material)
        self._read_by_subdomain("scale", Scale)
        self._check_materials()
        self._check_scales()
        self._read_contacts()
        self._read_joints()
        self._set("morph", check_morphs(self.mesh, self.morph))
        self._set("parameters", collect(scalars(self)))

    def mesh_at(self, values: Values | None = None) -> skfem.Mesh:
        """Return the mesh as the morphs move it at a parameter point, with all its names.

        A Scale is not applied. Only the parameters of the shape need a value.
        """
        if isinstance(values, Mapping | None):
            of_shape = collect(amounts_of(self))
            others = {name: p.low for name, p in self.parameters.items() if name not in of_shape}
            values = {**others, **(values or {})}
        point = parameter_space(self).point(values)
        if not self.morph:
            return self.mesh
        mesh = self._morphing.mesh_at(point)
        if doubt := self._morphing.doubt(point):
            warn(doubt)
        return mesh

    @cached_property
    def _morphing(self) -> Any:
        from contactrom.core.shapes.morphing import Morphing

        return Morphing.of(self)

    def _set(self, name: str, value: Any) -> None:
        """Replace a field of this frozen object by its checked form."""
        object.__setattr__(self, name, value)

    def _choose_model(self) -> None:
        dim = self.mesh.dim()
        if self.model is None:
            self._set("model", "solid" if dim == 3 else "plane_strain")
        check_choice("model", self.model, MODELS)
        if MODELS[str(self.model)] != dim:
            fitting = " or ".join(repr(name) for name in MODELS if MODELS[name] == dim)
            raise InputError(f"model={self.model!r} does not fit a {dim}D mesh. Use {fitting}.")
        if self.model == "axisymmetric" and self.mesh.p[0].min() < -1e-9 * abs(self.mesh.p).max():
            raise InputError("In an axisymmetric model x is the radius. Mesh only the half x >= 0.")

    def _choose_order(self) -> None:
        if self.order is None:
            self._set("order", cell_of_mesh(self.mesh).order)
        if self.order not in (1, 2):
            raise InputError(f"order must be 1 or 2, not {self.order!r}.")

    def _read_boundary_values(
        self, kind: str, check_name: Callable[[skfem.Mesh, str], None], read: _Reader
    ) -> None:
        """Check the field `kind`, which maps named parts of the mesh to values."""
        given = getattr(self, kind)
        if not isinstance(given, Mapping | None):
            raise InputError(f"{kind} must be a dict from names to values, not {given!r}.")
        checked = {}
        for name, value in (given or {}).items():
            check_name(self.mesh, name)
            checked[name] = read(value, f"The {kind} on {name!r}")
        self._set(kind, checked)

    def _read_volume_load(self, kind: str, read: _Reader) -> None:
        """Check the field `kind`, which is one value or maps subdomains to values."""
        given = getattr(self, kind)
        if not isinstance(given, Mapping | None):
            self._set(kind, read(given, f"The {kind}"))
            return
        checked = {}
        for name, value in (given or {}).items():
            check_subdomain(self.mesh, name)
            checked[name] = read(value, f"The {kind} on {name!r}")
        self._set(kind, checked)

    def _read_vector(self, value: Any, what: str, free: bool = False) -> tuple[Any, ...]:
        components = vector(value, what, free=free)
        check_components(self.mesh, components, what)
        return components

    def _read_displacement(self, value: Any, what: str) -> tuple[Any, ...]:
        return self._read_vector(value, what, free=True)

    def _read_pressure(self, value: Any, what: str) -> Any:
        if isinstance(value, Patch):
            return self._read_patch(value, what, scalar)
        return scalar_or_field(value, what)

    def _read_traction(self, value: Any, what: str) -> Any:
        if isinstance(value, Patch):
            return self._read_patch(value, what, self._read_vector)
        return self._read_vector_field(value, what)

    def _read_vector_field(self, value: Any, what: str) -> Any:
        if not varies(value):
            return self._read_vector(value, what)
        if isinstance(value, list | tuple):
            check_components(self.mesh, value, what)
        return scalar_or_field(value, what)

    def _read_patch(self, patch: Patch, what: str, read: _Reader) -> Patch:
        if self.mesh.dim() == 3:
            raise InputError(f"{what} is a Patch, which is for 2D. Name that part in the mesh.")
        return replace(patch, value=read(patch.value, what))

    def _read_by_subdomain(self, kind: str, wanted: type) -> None:
        """Check the field `kind`, which is one `wanted` object or maps subdomains to such."""
        given = getattr(self, kind)
        if isinstance(given, Mapping):
            self._set(kind, dict(given))
            for name in given:
                check_subdomain(self.mesh, name)
        for item in listed(given):
            if not isinstance(item, wanted):
                raise InputError(f"A {kind} must be a {wanted.__name__}, not {item!r}.")

    def _check_materials(self) -> None:
        _, material_of_cell = owners(self.mesh, self.material)
        bare = material_of_cell < 0
        if bare.any():
            subdomains = groups(self.mesh, "subdomains")
            names = [repr(name) for name, cells in subdomains.items() if bare[cells].any()]
            place = f"in {', '.join(names)}" if names else "outside every subdomain"
            raise InputError(f"{bare.sum()} cells {place} have no material. Give them one.")

    def _check_scales(self) -> None:
        scales, scale_of_cell = owners(self.mesh, self.scale)
        for index, scale in enumerate(scales):
            check_components(self.mesh, scale.about, "The fixed point of a scale")
            if self.model == "axisymmetric" and scale.about[0] != 0:
                raise InputError("A body of revolution must be scaled about a point on its axis.")
            inside = scale_of_cell == index
            if np.isin(self.mesh.t[:, inside], self.mesh.t[:, ~inside]).any():
                raise InputError(
                    "A scaled subdomain shares nodes with the rest of the mesh. "
                    "Scale whole bodies only."
                )

    def _read_contacts(self) -> None:
        if isinstance(self.contact, list | tuple) and self.contact:
            self._set("contact", tuple(self.contact))
        for contact in contacts_of(self) or [self.contact]:  # an empty tuple is refused too
            if not isinstance(contact, Contact):
                raise InputError(f"contact must be a Contact or a list of them, not {contact!r}.")
            check_fits_mesh(self.mesh, contact, self.order)
        check_no_repeats(self.mesh, contacts_of(self))

    def _read_joints(self) -> None:
        mesh = self.mesh
        revolved = self.model == "axisymmetric"
        self._set("ties", check_ties(mesh, self.ties or (), contacts_of(self)))
        if not isinstance(self.sliding, list | tuple | None):
            raise InputError(f"sliding must be a list of boundaries, not {self.sliding!r}.")
        for name in self.sliding or ():
            check_outer_boundary(mesh, name)
        self._set("sliding", tuple(dict.fromkeys(self.sliding or ())))
        remote = partial(check_remote, mesh, revolved)
        self._read_boundary_values("remote", check_outer_boundary, remote)
        preload = partial(check_preload, mesh, revolved)
        self._read_boundary_values("preload", check_subdomain, preload)


class Rope(Problem):
    """The mesh is a line, the one component is the deflection, and Young's modulus is the tension.

    Contact and loads act along subdomains. Only `cases.rope` builds one, so nothing is checked.
    """

    def __post_init__(self) -> None:
        self._set("parameters", collect(scalars(self)))


def morphing_of(problem: Problem) -> Any:
    """Return the problem's `Morphing`, which is found once, or None if it has no morph."""
    return problem._morphing if problem.morph else None  # noqa: SLF001


def with_morphing(problem: Problem, morphing: Any) -> Problem:
    """Return the problem with a `Morphing` that is known, as from a saved model."""
    return changed(problem, _morphing=morphing)


def changed(problem: Problem, **parts: Any) -> Problem:
    """Return the problem with other parts, which are sound already. It keeps its parameters."""
    other = copy(problem)
    vars(other).update(parts)
    return other


def check_problem(problem: Any) -> None:
    """Raise unless this is a Problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}.")
