"""The three parts of morphs.py. With dimensions, each is meshed anew at those by Gmsh."""

import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import contactrom as cr
import numpy as np
from contactrom import cases

STEEL = cr.Material(210e3, 0.3)


def meshed(geometry, dim, **constants):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "part.msh"
        numbers = [word for item in constants.items() for word in ("-setnumber", *map(str, item))]
        command = ["gmsh", f"-{dim}", geometry, "-o", path, *numbers]
        subprocess.run(command, check=True, capture_output=True)
        return cr.read_mesh(path)


def hub(h=None, wall=14.0, length=20.0):
    problem = cases.shrink_fit(wall, length, cells=60)
    fit = replace(problem.contact, clearance=-1 * problem.parameters["interference"])
    geometry = Path(__file__).with_name("hub.geo")
    mesh = problem.mesh if h is None else meshed(geometry, 2, wall=wall, length=length, h=h)
    return replace(problem, mesh=mesh, contact=fit)


def lug(h=0.5, outer=20.0, hole=10.0):
    angle = cr.Parameter("angle", 0, 0.8)
    wider = cr.Parameter("hole", 8, 12) - hole
    friction = cr.Coulomb(cr.Parameter("friction", 0.1, 0.3))
    pull = cr.Remote((0, 0), force=(2000 * np.cos(angle), 2000 * np.sin(angle)), rotation=0)
    return cr.Problem(
        meshed(Path(__file__).with_name("lug.geo"), 2, outer=outer, hole=hole, h=h),
        STEEL,
        model="plane_stress",
        displacement={"root": (0, 0)},
        remote={"bore": pull},
        contact=cr.Contact("rim", "hole", friction, clearance=0.01, pairing="initial"),
        morph=[
            cr.Morph("outside", cr.Parameter("outer", 17, 24) - outer),
            cr.Morph("hole", -1 * wider),
            cr.Morph("rim", wider),
        ],
    )


def joint(h=None, plate=6.0, head=7.0):
    file = cases.lap_joint_file()
    mesh = (
        meshed(file.with_suffix(".geo"), 3, plate=plate, head=head, h=h)
        if h
        else cr.read_mesh(file)
    )
    outer = mesh.boundary_facets()
    corners = mesh.p[:, mesh.facets[:, outer]]
    on_head = np.isin(mesh.f2t[0, outer], mesh.subdomains["bolt"]) & (
        corners[2] > plate - 1e-6
    ).all(0)
    rim = (
        on_head
        & np.isclose(np.hypot(*corners[:2]), head).all(0)
        & (np.ptp(corners[2], axis=0) > 1e-6)
    )
    top = on_head & np.isclose(corners[2], plate + 5).all(0)
    mesh = mesh.with_boundaries({"head_rim": outer[rim], "head_top": outer[top]})

    thicker = cr.Parameter("plate", 4.5, 8) - plate
    problem = cases.lap_joint()
    plates, *others = problem.contact
    return replace(
        problem,
        mesh=mesh,
        thermal_strain={},
        preload={"bolt": cr.Preload(cr.Parameter("preload", 5e3, 12e3), (0, 0, -3), (0, 0, 1))},
        contact=[replace(plates, friction=cr.Coulomb(0.3)), *others],
        morph=[
            *(
                cr.Morph(name, thicker, along=(0, 0, 1))
                for name in ("upper_outside", "head", "head_top")
            ),
            cr.Morph("head_rim", cr.Parameter("head", 6.25, 8.5) - head),
        ],
    )
