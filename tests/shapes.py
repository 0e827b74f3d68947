"""Small meshes and problems for the tests."""

import contactrom as cr
import numpy as np
import skfem

KINDS = {"tri": skfem.MeshTri, "quad": skfem.MeshQuad, "tet": skfem.MeshTet, "hex": skfem.MeshHex}


def block(kind="tri", cells=4, width=2.0, jitter=0.0):
    """Mesh [0, width] x [0, 1] (x [0, 1]). The last axis points up. `jitter` moves inner nodes."""
    axes = [np.linspace(0, width, 2 * cells + 1), np.linspace(0, 1, cells + 1)]
    mesh = KINDS[kind].init_tensor(*axes, *axes[1:] * (kind in ("tet", "hex")))
    points, inner = mesh.p.copy(), mesh.interior_nodes()
    points[:, inner] += (
        jitter / cells * np.random.default_rng(0).uniform(-1, 1, points[:, inner].shape)
    )
    sides = {
        "top": lambda x: np.isclose(x[-1], 1),
        "bottom": lambda x: np.isclose(x[-1], 0),
        "left": lambda x: np.isclose(x[0], 0),
        "right": lambda x: np.isclose(x[0], width),
    }
    if mesh.dim() == 3:
        sides["front"] = lambda x: np.isclose(x[1], 0)
    return KINDS[kind](points, mesh.t).with_boundaries(sides)


def floor(dim=2, gap=0.0):
    up = np.eye(dim)[-1]
    return cr.Plane(-gap * up, up)


def punch(friction=None, **changes):
    """A block pushed onto a rigid circle by the parameter "depth"."""
    arguments = {
        "mesh": block(cells=8),
        "material": cr.Material(100, 0.3),
        "displacement": {"top": (0, -cr.Parameter("depth", 0.01, 0.05))},
        "contact": cr.Contact("bottom", cr.Circle((1, -5.001), 5), friction),
        "order": 2,
    }
    return cr.Problem(**(arguments | changes))


def distance(ours, theirs):
    return np.abs(np.subtract(ours, theirs)).max() / np.abs(theirs).max()
