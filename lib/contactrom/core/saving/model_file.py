"""The file of a saved model, which docs/format.md describes."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from contactrom.core.common.errors import InputError
from contactrom.core.common.inputs import check_choice
from contactrom.core.common.types import Array
from contactrom.core.contact.rules import PairingRules
from contactrom.core.exact.assembled import Assembled
from contactrom.core.exact.assembly import assemble
from contactrom.core.exact.fitted_lengths import FittedLengths
from contactrom.core.exact.settings import Settings
from contactrom.core.problem.mesh import groups
from contactrom.core.problem.problem import Problem, with_morphing
from contactrom.core.saving.archive import read_archive, write_archive
from contactrom.core.saving.description import describe, mesh_layout, rebuild
from contactrom.core.saving.layout import check_layout, require, sizes_of
from contactrom.core.saving.record import Data, Record, folder, prefixed
from contactrom.core.shapes.morphing import Morphing

NAME = "contactrom model"
VERSION = 3
_KEYS = {"kind": str, "problem": dict, "solver": dict, "ranges": dict, "report": dict}
_LAYOUT = {
    "nodes": "real[nodes, dim]",
    "contact_points": "real[points, dim]",
    "lifting": "real[supports, unknowns]",
}
_CONTACT_LAYOUT = {
    "contact/gaps": "real[points]",
    "contact/areas": "real[points]",
    "contact/normals": "real[points, dim]",
    "contact/probe": "real[points]",
}
_BOLTS_LAYOUT = {
    "bolts/points": "real[tightenings>0, parameters]",
    "bolts/shortenings": "real[tightenings, bolts]",
    "bolts/proportional": "real[]",
    "bolts/miss": "real[]",
}
# The rules that files of versions 1 and 2 were written with. They never change. A rule that is
# added later stands here with the value that gives the behaviour before it.
_FIRST_RULES: dict[str, Any] = {
    "mortar_crease": 25.0,
    "chord_crease": 40.0,
    "outline_crease": 60.0,
    "outline_cosine": 0.5,
    "facing": 0.2,
    "compared_normals": 1000,
    "corner_angle": 40.0,
    "conforming_turn": 0.25,
    "conforming_length": 0.7,
    "follows_obstacles": False,
    "candidates_2d": 3,
    "candidates_3d": 10,
    "grading": 2.0,
    "graded_candidates": 4,
    "furthest": 0.6,
    "outside_penalty": 10.0,
    "margin": 0.2,
    "normal_discount": 0.999,
    "facing_slope": 10.0,
    "extrapolation": 0.5,
    "through": 0.9,
    "level_step": 0.01,
    "hidden_fraction": 0.01,
    "reach": 0.45,
    "lasting_reach": 0.25,
    "symmetry_cosine": 0.1,
    "skew_degree": 14,
    "edge_slope": 4.0,
    "edge_ratio": 10.0,
    "seat_angle": 0.0,
    "tip_angle": 180.0,
    "tip_behind": 0.25,
}


def write(path: str | os.PathLike[str], record: Record, heading: dict[str, Any]) -> None:
    """Write a model's arrays, with the problem and the discretisation that they belong to."""
    assembled = record.assembled
    problem, mesh = describe(assembled.problem)
    header = {
        "format": NAME,
        "version": VERSION,
        "problem": problem,
        "solver": {"method": assembled.method, "penalty": assembled.penalty},
        "pairing": asdict(assembled.rules),
    }
    arrays = {
        "nodes": assembled.space.nodes,
        "contact_points": assembled.points.position,
        "lifting": assembled.lifting,
        **_contact_at_rest(assembled),
        **_bolts(assembled),
        **({"motions": assembled.morphing.motions} if assembled.morphing else {}),
        **prefixed("mesh", mesh),
        **prefixed("model", record.data),
    }
    write_archive(path, header | heading | {"shapes": _shapes(arrays)}, arrays)


def _contact_at_rest(assembled: Assembled) -> Data:
    """Return the contact discretisation before deformation, in the middle of the ranges.

    The probe is the gap's change under a fixed, uneven motion, and so depends on every pair.
    """
    constraint = assembled.points.constraint(assembled.parameters.middle)
    motion = assembled.trace @ np.cos(np.arange(assembled.space.size))
    return {
        "contact/gaps": constraint.offset[:, 0],
        "contact/areas": constraint.area * constraint.coverage,
        "contact/normals": constraint.frame[:, 0],
        "contact/probe": (constraint.matrix @ motion).reshape(constraint.offset.shape)[:, 0],
    }


def _bolts(assembled: Assembled) -> Data:
    """Return the points through which the bolts' shortenings are interpolated."""
    if not assembled.bolts.cuts:
        return {}
    lengths = assembled.bolts.lengths
    fields = {name: name.removeprefix("bolts/") for name in _BOLTS_LAYOUT}
    return {name: np.array(getattr(lengths, field), float) for name, field in fields.items()}


def _shapes(arrays: Data) -> dict[str, list[int]]:
    return {name: list(array.shape) for name, array in arrays.items()}


def read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the header and the arrays of a file, after checking its format and version."""
    if not path.is_file():
        raise InputError(f"There is no model file {path}.")
    header, arrays = read_archive(path, "model")
    if header.get("format") != NAME:
        raise InputError(f"{path} is not a model saved by contactrom.")
    if isinstance(version := header.get("version"), int) and version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this contactrom reads up to "
            f"version {VERSION}. Install a newer contactrom."
        )
    return header, arrays


def record_of(header: dict[str, Any], arrays: Data) -> Record:
    """Assemble the saved problem as it was then, and check that it comes out as it did."""
    _check_header(header, _shapes(arrays))
    mesh = folder("mesh", arrays)
    layout, sizes = mesh_layout(header["problem"])
    check_layout(layout, mesh, sizes)
    problem = rebuild(header["problem"], mesh)
    if header["version"] == 1:
        problem = _with_equal_shares(problem)
    morphs = {}
    if problem.morph:  # its mesh moves as it did in training, whatever a later release would do
        morphs = {"motions": "real[amounts>0, mesh_nodes, dim]"}
        sizes = dict(zip(("dim", "mesh_nodes"), problem.mesh.doflocs.shape, strict=True))
        check_layout(morphs, {n: a for n, a in arrays.items() if n in morphs}, sizes)
        morphing = Morphing.of(problem, arrays["motions"])
        require(len(morphing.amounts) == len(morphing.motions), "its motions are not its morphs'")
        problem = with_morphing(problem, morphing)
    settings = Settings(**header["solver"])
    assembled = assemble(problem, settings.discretisation, settings.penalty, _rules(header))

    places = {"nodes": assembled.space.nodes, "contact_points": assembled.points.position}
    for name, now in places.items():
        then = arrays.get(name, now)
        same = now.shape == then.shape and abs(now - then).max() <= 1e-9 * assembled.space.extent
        require(same, f"its {name} are not those of its mesh")
    own = {name: a for name, a in arrays.items() if not name.startswith(("mesh/", "model/"))}
    bolts = _BOLTS_LAYOUT if assembled.bolts.cuts else {}
    if header["version"] < 3:
        check_layout(_LAYOUT | bolts, own, sizes_of(assembled))
    else:
        check_layout(_LAYOUT | _CONTACT_LAYOUT | bolts | morphs, own, sizes_of(assembled))
        _check_contact(assembled, own)
    if bolts:
        assembled = assembled.with_lengths(FittedLengths(assembled, **folder("bolts", own)))
    assembled = replace(assembled, saved_lifting=arrays["lifting"])
    return Record(problem, assembled, folder("model", arrays))


def _rules(header: dict[str, Any]) -> PairingRules:
    """Return the rules that the model was trained with, whatever today's defaults are."""
    saved: Any = header.get("pairing") if header["version"] >= 3 else {}
    require(isinstance(saved, dict), "its header has no pairing")
    for name in saved:
        check_choice("rule of pairing", name, _FIRST_RULES)
    return PairingRules(**_FIRST_RULES | saved)


def _check_contact(assembled: Assembled, saved: Data) -> None:
    """Refuse a model whose surfaces no longer pair as they did. Its answers would be wrong."""
    for name, now in _contact_at_rest(assembled).items():
        rounding = 1e3 * assembled.space.rounding if name == "contact/gaps" else 0
        same = abs(now - saved[name]).max() <= 1e-6 * abs(now).max() + rounding
        require(same, f"{name} is not that of its mesh, so it was trained on other contact pairs")


def _with_equal_shares(problem: Problem) -> Problem:
    """Keep the forces of version 1, in which each node of a set had the same share.

    A set of whole second-order faces is now loaded by area, so its vertices are put apart.
    """
    mesh = problem.mesh
    forces = dict(problem.force)
    for name in problem.force.keys() - groups(mesh, "boundaries").keys():
        nodes = groups(mesh, "node_sets").get(name, np.zeros(0))
        parts = {
            "vertices": nodes[nodes < mesh.nvertices],
            "others": nodes[nodes >= mesh.nvertices],
        }
        if problem.order == 2 and all(map(len, parts.values())):
            total = forces.pop(name)
            for label, part in parts.items():
                mesh.node_sets[f"{name} ({label})"] = part
                forces[f"{name} ({label})"] = [f * (len(part) / len(nodes)) for f in total]
    return problem if forces.keys() == problem.force.keys() else replace(problem, force=forces)


def _check_header(header: dict[str, Any], shapes: dict[str, list[int]]) -> None:
    require(type(header.get("version")) is int and header["version"] > 0, "it has no version")
    for key, kind in _KEYS.items():
        require(isinstance(header.get(key), kind), f"its header has no {key}")
    require(header["solver"].keys() == {"method", "penalty"}, "its solver is not one of ours")
    for name, ends in header["ranges"].items():
        pair = isinstance(ends, list) and [type(end) in (int, float) for end in ends] == [True] * 2
        require(pair and float(ends[0]) <= float(ends[1]), f"the range of {name} is no range")
    # Only this tells an array that lost a row from that of a smaller model.
    saved = header.get("shapes", shapes)
    for name in sorted(shapes.keys() | saved.keys()):
        now = shapes.get(name, "no array")
        then = saved.get(name, "no array")
        require(now == then, f"{name} was saved as {then}, and is now {now}")
