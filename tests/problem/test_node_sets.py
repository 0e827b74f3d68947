"""Supports and forces on the node sets of cells whose centre nodes the reader adds."""

import warnings

import contactrom as cr
import meshlane
import numpy as np
import pytest
import skfem

# Corners in the unit box, and the edges in the order of their middle nodes.
BRICK = "000 100 110 010 001 101 111 011", "01 12 23 30 45 56 67 74 04 15 26 37"
WEDGES = "000 100 110 001 101 111", "000 110 010 001 111 011"
CELLS = {
    "hexahedron20": ([BRICK[0]], BRICK[1], "C3D20"),
    "wedge15": (WEDGES, "01 12 20 34 45 53 03 14 25", "C3D15"),
    "quad8": (["00 10 11 01"], "01 12 23 30", "CPE8"),
}


def block(tmp_path, kind, suffix, **sets):
    """A unit block in two uneven columns and two layers, pressed along y."""
    shapes, edges, name = CELLS[kind]
    cells = []
    for start, width in ((0, 0.25), (0.25, 0.75)):
        for low in (0, 0.5):
            for shape in shapes:
                corners = np.array([list(map(float, word)) for word in shape.split()])
                corners[:, :2] = corners[:, :2] * (width, 0.5) + (start, low)
                middles = [corners[list(map(int, edge))].mean(axis=0) for edge in edges.split()]
                cells.append([*corners, *middles])
    points, rows = np.unique(np.concatenate(cells), axis=0, return_inverse=True)
    rows, path = rows.reshape(len(cells), -1), tmp_path / f"block.{suffix}"
    sets = {"sole": lambda x: x[1] == 0, "lid": lambda x: x[1] == 1} | sets
    sets = {key: np.flatnonzero(test(points.T)) for key, test in sets.items()}
    if suffix == "med":
        meshlane.Mesh(points, [(kind, rows)], point_sets=sets).write(path)
    else:
        lines = ["*NODE", *(str([i + 1, *p])[1:-1] for i, p in enumerate(points.tolist()))]
        lines += [f"*ELEMENT,TYPE={name}"]
        lines += [str([i + 1, *row])[1:-1] for i, row in enumerate((rows + 1).tolist())]
        for key, nodes in sets.items():
            lines += [f"*NSET,NSET={key}", *map(str, nodes + 1)]
        path.write_text("\n".join(lines))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*were split")
        return cr.read_mesh(path)


def pressed(mesh, **loads):
    floor = cr.Plane(np.zeros(mesh.dim()), np.eye(mesh.dim())[1])
    contact = cr.Contact("sole", floor)
    return cr.solve(cr.Problem(mesh, cr.Material(200, 0), contact=contact, **loads))


@pytest.mark.parametrize("suffix", ["inp", "med"])
@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.parametrize(("name", "height"), [("lid", 1), ("cut", 0.5), ("upper", 0.5)])
def test_a_support_holds_the_whole_face_or_cell(tmp_path, kind, suffix, name, height):
    mesh = block(tmp_path, kind, suffix, cut=lambda x: x[1] == 0.5, upper=lambda x: x[1] >= 0.5)
    solution = pressed(mesh, displacement={name: (0, -0.01, 0)[: mesh.dim()]})
    assert solution.contact_force[1] == pytest.approx(200 * 0.01 / height)


@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.parametrize(("name", "height"), [("lid", 1), ("cut", 0.5)])
def test_a_force_on_faces_is_an_even_traction(tmp_path, kind, name, height):
    mesh = block(tmp_path, kind, "inp", cut=lambda x: x[1] == 0.5)
    solution = pressed(mesh, force={name: (0, -4, 0)[: mesh.dim()]})
    sinking = -4 / 200 * np.minimum(mesh.p[1], height)
    assert solution.displacement[:, 1] == pytest.approx(sinking, abs=1e-9)


def test_a_centre_joins_only_a_set_that_holds_all_the_nodes_around_it(tmp_path):
    def gapped(x):
        return (x[1] == 1) & ~((x[0] == 0) & (x[2] == 0.5))

    mesh = block(tmp_path, "hexahedron20", "inp", gapped=gapped)
    lacking = np.setdiff1d(mesh.node_sets["lid"], mesh.node_sets["gapped"])
    assert len(mesh.node_sets["lid"]) == 15
    assert sorted(mesh.p[:, lacking].T.tolist()) == [[0, 1, 0.5], [0.125, 1, 0.5]]


def test_nodes_beside_the_faces_keep_their_equal_share(tmp_path):
    def loaded(x):  # the three nodes of the narrow edge, and the far corner
        return (x[1] == 1) & ((x[0] <= 0.25) | (x[0] == 1))

    mesh = block(tmp_path, "quad8", "inp", some=loaded, far=lambda x: (x[1] == 1) & (x[0] == 1))
    mesh.boundaries["narrow"] = mesh.facets_satisfying(lambda x: (x[1] == 1) & (x[0] < 0.25))
    apart = pressed(mesh, force={"narrow": (0, -3), "far": (0, -1)})
    assert pressed(mesh, force={"some": (0, -4)}).displacement == pytest.approx(apart.displacement)


def test_vertices_of_an_inner_plane_hold_the_centres_of_its_faces():
    mesh = skfem.MeshHex().refined().with_boundaries({"sole": lambda x: x[1] == 0})
    mesh.node_sets = {"cut": np.flatnonzero(mesh.p[1] == 0.5)}
    solution = pressed(mesh, displacement={"cut": (0, -0.01, 0)}, order=2)
    assert solution.contact_force[1] == pytest.approx(4)
