"""Parts with parameters of every kind, and the results that an engineer reads of them."""

from dataclasses import replace

import contactrom as cr
import numpy as np
from assemblies import STEEL, brick, parts
from posed import bolt_and_sleeve, clamped_lever, hub_on_shaft, named, sector
from shapes import block, floor, punch
from zoo.trial import exact_results, fresh_points, trial

P = cr.Parameter


def hub():
    angle = P("angle", 0, 1.5)
    load = 300 * np.cos(angle), 300 * np.sin(angle)
    return hub_on_shaft(
        P("fit", 0.015, 0.03), cells=(40, 31), force=load, moment=P("torque", 0, 8e3)
    )


def crowned():
    profile = cr.Field(lambda x: (x[:, 0] - 1) ** 2)
    return punch(
        mesh=block(cells=5),
        material=cr.Material(100, P("nu", 0.1, 0.4)),
        displacement={"top": (0, -(P("depth", 0.1, 0.2) ** 2))},
        traction={"left": cr.Field(lambda x: x[:, ::-1] / 9)},
        contact=cr.Contact("bottom", floor(), clearance=P("crown", 0.005, 0.03) * profile),
    )


def bolted(kind="quad", model="axisymmetric"):
    force, pull = P("force", 50, 200), P("pull", 0, 300)
    return bolt_and_sleeve(kind, force, 0.01, P("young", 5e4, 2e5), model, pull=pull)


def tied_on_a_floor():
    mesh = parts(a=brick("tri", (0, 0), (1, 1), 6), b=brick("tri", (1, 0), (2, 1), 4))
    mesh = named(mesh, foot=lambda x: x[1] == 0, lid=lambda x: x[1] == 1)
    moved = cr.Remote(
        (1, 2), displacement=(0, -P("depth", 1e-3, 2e-3)), rotation=P("turn", 0, 3e-3)
    )
    contact = cr.Contact("foot", floor())
    return cr.Problem(
        mesh, STEEL, ties=[("a_right", "b_left")], remote={"lid": moved}, contact=contact
    )


def disk():
    spin = P("speed", 100, 900) ** 2 * cr.Field(lambda x: 7.85e-7 * x * (1, 1, 0))
    housing = cr.Cylinder((0, 0, 0), (0, 0, 1), 20)
    return cr.Problem(
        sector("hex", 0.5, 4, start=0.3),
        STEEL,
        sliding=["first", "last", "bottom"],
        body_force=spin,
        contact=cr.Contact("rim", replace(housing, inside=True), clearance=P("play", 0, 4e-3)),
    )


def lever():
    return clamped_lever(
        5, P("preload", 15e3, 25e3), P("torque", 0, 6e4), 100, friction=P("mu", 0.2, 0.3)
    )


def rubbed(friction=None, **changes):
    """A block that is pressed on a round obstacle and dragged, so that a part of it slides."""
    obstacle = cr.Circle((P("place", 0.9, 1.1), -5.001), 5)
    return punch(
        displacement={"top": (P("drag", 0, 0.006), -P("depth", 0.02, 0.05))},
        material=cr.Material(P("young", 10, 1000), 0.3),
        contact=cr.Contact("bottom", obstacle, friction or cr.Coulomb(P("mu", 0.15, 0.3))),
        **changes,
    )


def patched():
    patch = cr.Patch(P("load", 0.5, 1), "x", P("start", 0.2, 0.6), 1.7, shape="sine")
    return punch(
        cr.Tresca(P("grip", 0.02, 0.05)),
        displacement={"left": (0, None)},
        pressure={"top": patch},
        thermal_strain=P("heat", 0, 2e-3),
        scale=cr.Scale(P("size", 0.9, 1.1), (1, 0)),
    )


def stacked(kind="quad", pairing="deformed"):
    """A block on a wider one. Its height and its width are parameters."""
    dim = 2 if kind in ("quad", "tri") else 3
    cells = 6 if dim == 2 else 2
    low = brick(
        kind, (0, 0, -1)[-dim:], (3, 1, 0) if dim == 3 else (3, 0), (3 * cells, cells, cells)[:dim]
    )
    high = brick(kind, (0,) * dim, (1.5, 1, 1)[:dim], (2 * cells + 1, cells + 1, cells)[:dim])
    pushed = (P("drag", 0, 2e-3), *[0] * (dim - 2), -P("depth", 2e-3, 4e-3))
    return cr.Problem(
        parts(low=low, high=high),
        {"low": cr.Material(100, 0.3), "high": cr.Material(P("young", 50, 200), 0.2)},
        displacement={"low_bottom": (0,) * dim, "high_top": pushed},
        contact=cr.Contact("high_bottom", "low_top", cr.Coulomb(0.2), pairing=pairing),
        morph=[
            cr.Morph("high_top", P("taller", -0.3, 0.5)),
            cr.Morph("high_right", P("wider", -0.3, 0.4)),
        ],
    )


def shaped_bolt():
    problem = bolted()
    return replace(problem, morph=cr.Morph("sleeve_right", P("wall", -0.1, 0.4)))


def shaped_tie():
    return replace(tied_on_a_floor(), morph=cr.Morph("lid", P("taller", -0.2, 0.5)))


def readings(result, problem):
    """Return name -> result, of a solution or of a batch."""
    found = {"contact force": result.contacts[0].force, "energy": result.strain_energy}
    found |= {"peak": result.peak_von_mises}
    supports = [*problem.displacement, *problem.sliding, *problem.remote]
    found["reactions"] = np.hstack([result.reaction(name) for name in supports])
    if problem.model != "axisymmetric":
        about = np.full(problem.mesh.dim(), 3)  # off the loads' line, so that no moment cancels
        moments = [
            result.contacts[0].moment(about),
            *(result.moment(name, about) for name in supports),
        ]
        found["moments"] = np.moveaxis(moments, 0, -1)
    for name in problem.remote:
        found[f"motion {name}"] = result.motion(name).displacement
    return found | {name: result.bolt_force(name) for name in problem.preload}


def on_a_roller():
    """The block slides over a rigid circle as it widens, and a patch on it moves."""
    patch = cr.Patch(P("load", 0.2, 1), "x", P("start", 0.2, 0.6), 1.7)
    morphs = [cr.Morph("right", P("wider", -0.3, 0.5)), cr.Morph("top", P("taller", -0.3, 0.3))]
    return punch(displacement={"left": (0, None)}, pressure={"top": patch}, morph=morphs)


def flush():
    """The upper block may overhang the lower, whose nodes cannot go along."""
    mesh = parts(low=brick("quad", (0, -1), (2, 0), 8), high=brick("quad", (0, 0), (2, 1), 7))
    return cr.Problem(
        mesh,
        cr.Material(100, 0.3),
        displacement={"low_bottom": (0, 0), "high_top": (0, -P("depth", 1e-3, 2e-3))},
        contact=cr.Contact("high_bottom", "low_top"),
        morph=cr.Morph("high_right", P("wider", -0.5, 0.5)),
    )


def check_right_or_doubted(model, count):
    """Try a model at unseen points, and return what the trial found."""
    points = fresh_points(model.ranges, count)
    found = trial(model, points, exact_results(model.problem, points))
    assert model.report["reached"]
    assert (found["silent"], found["failed"]) == (0, 0)
    assert found["doubted"] <= 1
    return found
