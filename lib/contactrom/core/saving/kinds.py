"""The arrays that each kind of reduced model saves, and the checks of a file against them.

layout.py has the notation. This is part of the file format: an entry may gain optional arrays,
and any other change needs a new version in model_file.py.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from contactrom.core.common.inputs import check_choice
from contactrom.core.common.types import Array
from contactrom.core.fem.gauges import gauge_sizes
from contactrom.core.linalg.quadratic import SOLVERS
from contactrom.core.saving.layout import Layout, Sizes, check_layout, distinct, require, sizes_of
from contactrom.core.saving.record import Record, folder


@dataclass(frozen=True)
class Kind:
    """A model's arrays, and a check of what their `layout` cannot say."""

    layout: Layout
    check: Callable[[Record, Sizes], None] | None = None


# The error bound, which any model with modes may have. reduced/bound/offline.py defines them.
BOUND: Layout = {
    "bound/flexibility": "?real[bound_groups, bound_directions, bound_directions]",  # F
    "bound/mimics": "?real[bound_groups, bound_directions, bound_terms]",  # A
    "bound/leaks": "?real[bound_groups, bound_directions, bound_terms]",  # E
    "bound/remainders": "?real[bound_groups, bound_rows, bound_terms]",  # S
    "bound/energies": "?real[bound_matrices, bound_basis, bound_basis]",  # V K_i V^T
    "bound/sizes": "?real[bound_matrices, bound_basis]",  # norms in the diagonal of K_i
    "bound/rounding": "?real[]",  # the relative error of a solve with K0, in the energy norm
}
MODES = {"modes": "real[modes>0, unknowns]"} | BOUND  # here, `unknowns` counts all entries of u
TRAINED = MODES | {
    "training_points": "real[solutions>0, parameters]",
    "training_weights": "real[solutions, modes]",
}
_ESTIMATE = {  # realtime/galerkin/estimate.py defines these
    "estimate/floors": "?real[3]",
    "estimate/results": "?text[results>0]",
    "estimate/indicators": "?index<3[results]",
    "estimate/factors": "?real[results]",
    "estimate/least": "?real[results]",
    "estimate/limits": "?real[results]",
    "estimate/outputs": "?index<results[outputs>0]",
    "estimate/unanswered": "?real[unanswered, parameters]",
    "estimate/radii": "?real[unanswered]",
}
_GALERKIN = (
    TRAINED
    | {"quadrature": "real[points]", "penalty": "real[]", "at_supports": "?real[]"}
    | {"estimate/probes": "?real[2, probes>0, unknowns]"}
    | _ESTIMATE
)

# realtime/shapes defines these. An array's terms are its first axis.
_TERMS = {
    "matrix": "matrices, basis, basis",
    "load": "basis, loads",
    "thermal_load": "basis, thermal_loads",
    "energy": "energies",
    "probe_matrix": "matrices, probes, basis",
    "probe_load": "probes, loads",
    "total_internal": "matrices, contacts * dim, basis",
    "total_load": "contacts * dim, loads",
    "tractions": "matrices, basis, dim, points",
    "load_tractions": "loads, dim, points",
    "followers": "basis, followers",
    "position": "points, dim",
    "stiffness": "points",
    "gap_shifts": "gap_shifts, points",
    "offset": "dim, points",
    "frame": "dim, dim, points",
    "coverage": "points",
    "area": "points",
    "translations": "contacts * dim, dim, points",
    "turns": "turns, dim, points",
    "motions": "basis, dim, points",
    "probe_motions": "probes, dim, points",
    "adjoint_matrix": "matrices, gauge_rows, basis",
    "adjoint_load": "gauge_rows, loads",
    "gauge_internal": "gauge_entries, basis",
    "gauge_load": "gauge_loads",
    "gauge_contact": "gauge_rows, dim, points",
}
_SHAPES = (
    {name: TRAINED[name] for name in ("modes", "training_points", "training_weights")}
    | {
        "remainders": "real[solutions, remainders]",
        "misses": "real[solutions]",
        "penalty": "real[]",
        "followers": "index<unknowns[followers]",
        "hot_nodes": "index<nodes[hot_nodes>0]",
        "probe_shares": "real[probes>0, matrices]",
        "factors/gradients": "real[amounts, values>0, 3, 3]",
        "factors/entries": "index<10[values, 2]",
        "factors/degrees": "index<10[values, amounts]",
        "factors/box": "real[2, amounts]",
        "factors/triangle": "real[values, values]",
    }
    | {f"terms/{name}": f"real[terms>0, {axes}]" for name, axes in _TERMS.items()}
    | _ESTIMATE
)


def _check_shapes(record: Record, sizes: Sizes) -> None:
    """Compare the sizes that the compiled loops rely on with those of the problem."""
    assembled = record.assembled
    require(assembled.morphing and assembled.method == "lagrange", "its problem has no morph")
    assert assembled.morphing
    wanted = {
        "amounts": len(assembled.morphing.amounts),
        "basis": sizes["supports"] + sizes["modes"],
        "matrices": len(assembled.matrix),
        "loads": len(assembled.load),
        "thermal_loads": len(assembled.loads.thermal),
        "energies": len(assembled.strain_energy.constant),
        "gap_shifts": len(assembled.points.gap_shifts),
        "turns": len(assembled.contacts)
        * assembled.turned_traces(assembled.parameters.middle).shape[1],
    }
    ends = np.sum([(0, 0, 0), *map(gauge_sizes, assembled.gauges.values())], axis=0)
    wanted |= dict(zip(("gauge_entries", "gauge_loads", "gauge_rows"), ends, strict=True))
    for name, size in wanted.items():
        require(sizes[name] == size, f"its count of {name} is not that of its problem")
    require(0 < sizes["terms"] - sizes["remainders"] <= sizes["values"], "a term has no factor")
    require((np.diff(record.data["followers"]) > 0).all(), "its followers are out of order")


_INTERPOLATED = TRAINED | {
    "stresses": "real[solutions, points, 1 + shears]",
    "resultants": "real[solutions, contacts * dim]",
}


def _nitsche_term(name: str, columns: str, image: str) -> Layout:
    return {
        f"{name}/images": f"?real[{name}_rank, {image}]",
        f"{name}/entries": f"?real[{name}_entries]",
        f"{name}/rows": f"?index<{name}_rank[{name}_entries]",
        f"{name}/columns": f"?index<{columns}[{name}_entries]",
        f"{name}/shape": "?index[2]",
    }


_NITSCHE = (
    MODES
    | {"visited": "index<points[visited]"}
    | _nitsche_term("tangent", "visited * dim * dim", "modes, modes")
    | _nitsche_term("normal", "visited * dim", "dim + modes")
    | _nitsche_term("friction", "visited * dim", "dim + modes")
)


def _check_nitsche(record: Record, sizes: Sizes) -> None:
    data = record.data
    powers = {"tangent": 2, "normal": 1, "friction": 1}
    require(record.assembled.method == "nitsche", "its solver is not Nitsche's")
    require(distinct(data["visited"]), "visited repeats a point")
    if not any(folder(name, data) for name in powers):
        require(sizes["visited"] == sizes["points"], "visited leaves out contact points")
        return
    for name, power in powers.items():
        require(folder(name, data), f"the arrays under {name}/ are missing")
        shape = [sizes[f"{name}_rank"], sizes["visited"] * sizes["dim"] ** power]
        require(data[f"{name}/shape"].tolist() == shape, f"{name}/shape is not {shape}")


_PRIMAL_DUAL = TRAINED | {
    "cone": "real[generators, points]",
    "areas": "?real[points]",
    "qp": "text[]",
    "visited": "index<points[visited]",
    "eim/rows": "?index<visited[entries]",
    "eim/columns": "?index[entries]",
    "eim/matrices": "?real[entries, generators, contacts * dim + supports + modes]",
    "eim/points": "?index<visited[gaps]",
    "eim/gaps": "?real[gaps, generators]",
}


def _check_primal_dual(record: Record, sizes: Sizes) -> None:
    data = record.data
    points = record.assembled.points
    visited = data["visited"]
    check_choice("solver of quadratic programs", str(data["qp"]), SOLVERS)
    as_version_1 = all(part.contact.enforce in ("vertices", "lac") for part in points.parts)
    require("areas" in data or as_version_1, "the array areas is missing")
    if eim := folder("eim", data):
        fits = distinct(visited) and len(np.union1d(eim["rows"], eim["points"])) == len(visited)
        entries = len(points.trace_entries(visited))
        require((eim["columns"] < entries).all(), "eim/columns has an index out of range")
    else:  # those where the cone is not zero, or else the first
        pressed = np.flatnonzero(data["cone"].any(axis=0))
        fits = np.array_equal(visited, pressed if len(pressed) else [0])
    require(fits, "visited does not hold the points that the model reads")


_HYPER_REDUCED = MODES | {
    "training_points": "real[solutions>0, parameters]",
    "pressures": "real[solutions, points]",
    "domain/cells": "index<cells[own_cells]",
    "domain/unknowns": "index<unknowns[own_unknowns]",
    "domain/contacts": "index<points[own_points>0]",
    "domain/nodes": "index<nodes[own_nodes]",
}


def _check_hyper_reduced(record: Record, sizes: Sizes) -> None:
    require(all(map(distinct, folder("domain", record.data).values())), "its domain repeats")


_CLUSTERED = {
    "names": "text[names>0]",
    "kinds": "text[clusters>0]",
    "forest/threshold": "?real[forks>0]",
    "forest/roots": "?index<forks[trees>0]",
    "forest/children": "?index<forks[forks, 2]",
    "forest/feature": "?index<names[forks]",
    "forest/votes": "?real[forks, clusters]",
    "labels": "?any",  # `_check_clustered` knows the shapes of these two
    "cuts/#": "?any",
    "#/": "?any",  # each local model checks its own arrays
}


def _check_clustered(record: Record, sizes: Sizes) -> None:
    data = record.data
    known = record.assembled.parameters.by_name
    named = distinct(data["names"]) and known.keys() >= set(data["names"].tolist())
    require(named, "names does not hold parameters of its problem")
    local = {name.partition("/")[0] for name in data if name[0].isdigit()}
    require(
        local == set(map(str, range(sizes["clusters"]))), "kinds does not list its local models"
    )

    grid = {name: array for name, array in data.items() if name.startswith(("labels", "cuts/"))}
    if forest := folder("forest", data):
        check_layout({}, grid, sizes)
        require(_are_trees(forest["roots"], forest["children"]), "its forest is not made of trees")
        return
    axes = range(sizes["names"])
    boxes = {f"cuts/{i}": f"real[cuts_{i}]" for i in axes}
    boxes["labels"] = f"index<clusters[{', '.join(f'cuts_{i} + 1' for i in axes)}]"
    check_layout(boxes, grid, sizes)
    rising = all((np.diff(cuts) >= 0).all() for cuts in folder("cuts", data).values())
    require(rising, "its cuts are out of order")


def _are_trees(roots: Array, children: Array) -> bool:
    """Say whether every walk ends: a child follows its parent, and a node has one way in."""
    node = np.arange(len(children))[:, None]
    inner = (children != node).any(axis=1)
    reached = np.sort(np.append(roots, children[inner]))
    return bool((children > node)[inner].all()) and np.array_equal(reached, node[:, 0])


MODEL_KINDS = {
    "galerkin": Kind(_GALERKIN),
    "history": Kind(_GALERKIN),
    "shapes": Kind(_SHAPES, _check_shapes),
    "interpolation": Kind(_INTERPOLATED),
    "transport": Kind(_INTERPOLATED),
    "nitsche": Kind(_NITSCHE, _check_nitsche),
    "primal_dual": Kind(_PRIMAL_DUAL, _check_primal_dual),
    "hyper_reduced": Kind(_HYPER_REDUCED, _check_hyper_reduced),
    "clustered": Kind(_CLUSTERED, _check_clustered),
}


def check_record(kind: str, layout: Layout, record: Record) -> None:
    """Raise ValueError unless these are the arrays of a model of this kind and layout."""
    sizes = check_layout(layout, record.data, sizes_of(record.assembled))
    if "modes" in sizes:
        require(sizes["modes"] <= sizes["unknowns"], "it has more modes than unknowns")
        basis = sizes["supports"] + sizes["modes"]
        require(sizes.get("bound_basis", basis) == basis, "its error bound is of another basis")
    if kind in MODEL_KINDS and (check := MODEL_KINDS[kind].check):
        check(record, sizes)
