import contactrom as cr
import numpy as np
import pytest
from reference import DATA

# The unit square. A curve and a surface share tag 1, the bottom is in two groups, group 7 has no
# name, and node 5 is unused.
SQUARE = """$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
4
0 3 "corner"
1 1 "bottom side"
1 2 "rim"
2 1 "plate"
$EndPhysicalNames
$Nodes
5
5 9 9 0
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
$EndNodes
$Elements
7
1 15 2 3 1 3
2 1 2 1 1 1 2
3 1 2 2 1 1 2
4 1 2 2 2 2 3
5 1 2 7 3 3 4
6 2 2 1 1 1 2 3
7 2 2 1 1 1 3 4
$EndElements
"""


def read(tmp_path, text):
    (tmp_path / "mesh.msh").write_text(text)
    return cr.read_mesh(tmp_path / "mesh.msh")


@pytest.mark.parametrize(
    ("name", "cells", "boundaries"),
    [
        ("half_disk", {"disk": 3197}, {"arc": 310, "top": 7}),
        ("block", {"block": 2532}, {"bottom": 100, "right": 21, "top": 20, "left": 21}),
        ("half_ball", {"ball": 5242}, {"cap": 849, "top": 95}),
        (
            "two_disks",
            {"upper": 1818, "lower": 1757},
            {"upper_arc": 76, "lower_arc": 56, "top": 14, "base": 15},
        ),
    ],
)
def test_reference_meshes(name, cells, boundaries):
    mesh = cr.read_mesh(DATA / f"{name}.msh")
    assert {key: len(found) for key, found in mesh.subdomains.items()} == cells
    assert {key: len(found) for key, found in mesh.boundaries.items()} == boundaries
    assert np.ptp(mesh.p[-1, mesh.facets[:, mesh.boundaries["top"]]]) < 1e-12


def test_every_group_is_kept(tmp_path):
    mesh = read(tmp_path, SQUARE)
    assert mesh.p.shape == (2, 4)
    assert {k: len(v) for k, v in mesh.boundaries.items()} == {"bottom side": 1, "rim": 2, "7": 1}
    assert not mesh.p[1, mesh.facets[:, mesh.boundaries["bottom side"]]].any()
    assert list(mesh.subdomains) == ["plate"]
    assert mesh.p[:, mesh.node_sets["corner"]].tolist() == [[1], [1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a Gmsh file"),
        (SQUARE[:250], "damaged"),
        (SQUARE.replace("3 1 1 0", "3 1 1 0.5"), "plane z = constant"),
        (SQUARE.replace("5 1 2 7 3 3 4", "5 1 2 7 3 2 4"), "'7' does not lie on"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, text, message):
    with pytest.raises(cr.InputError, match=message):
        read(tmp_path, text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(cr.InputError, match=r"no mesh file .*nothing\.msh"):
        cr.read_mesh(tmp_path / "nothing.msh")
