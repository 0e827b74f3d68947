import contactrom as cr
import numpy as np
import pytest
from reference import DATA

# Two copies of a square of two quadrilaterals, the second clockwise. The upper one is moved up and
# turned upside down, so that the two touch with coincident nodes.
ASSEMBLY = """*Heading
 two blocks, one on the other
** a comment
*part, name="Block A"
*node, nset=all
10, 0., 0.
20, 1., 0.
30, 1.D0, 1.
40, , 1.
50, 0.5, 0.
** among the data too
60, 0.5, 1.
70, 9., 9.
*element,
 type=CPE4R, elset=Solid
1, 10, 50,
   60, 40
3, 50, 60, 30, 20
*elset, elset=left, generate
1, 2
*surface, name=Face
LEFT, S3
3, s2
*end part
*Assembly, name=Assembly
*Instance, name=low, part="block a"
*End Instance
*Instance, name=high, part="Block A"
 0., 1., 0.
 0.5, 1.5, 0., 0.5, 1.5, 1., 180.
*Nset, nset=only
10,
*End Instance
*Nset, nset="pied à terre, bas", instance=low
10, 50
*NSET, NSET="PIED à TERRE, BAS"
low.20
*Nset, nset=head, instance=high
only, 20, 50
*Surface, type=ELEMENT, name=skin
low.Solid,
*Surface, name=both, combine=union
low.Face, high.Face
*End Assembly
*Step
*Node Output
U,
*End Step
"""


def read(tmp_path, text):
    (tmp_path / "job.inp").write_text(text, "cp1252", newline="\r\n")
    return cr.read_mesh(tmp_path / "job.inp")


@pytest.fixture
def blocks(tmp_path):
    with pytest.warns(UserWarning, match="all' that no cell uses"):
        return read(tmp_path, ASSEMBLY)


def test_instances_sets_and_surfaces(blocks):
    assert (blocks.nvertices, blocks.nelements) == (12, 4)
    counts = {name: len(found) for name, found in blocks.boundaries.items()}
    assert counts == {"low.Face": 2, "high.Face": 2, "skin": 6, "both": 4}
    assert np.allclose(blocks.p[1, blocks.facets[:, blocks.boundaries["both"]]], 1)
    assert np.allclose(blocks.p[:, blocks.node_sets["only"]], [[1], [2]])
    assert blocks.p[1, blocks.node_sets["pied à terre, bas"]].tolist() == [0, 0, 0]
    assert blocks.subdomains["high"].tolist() == blocks.subdomains["high.Solid"].tolist() == [2, 3]
    assert blocks.subdomains["low.left"].tolist() == [0]


def test_the_blocks_pass_a_patch_test_with_a_pressure_on_a_node_set(blocks):
    problem = cr.Problem(
        blocks,
        cr.Material(1e6, 0),
        displacement={"pied à terre, bas": (0, 0), "head": (0, None)},
        pressure={"head": 3},
        contact=cr.Contact("high.Face", "low.Face"),
        order=2,
    )
    assert np.allclose(cr.solve(problem).pressure, 3)


def test_second_order_edges_have_their_middle_node_second():
    mesh = cr.read_mesh(DATA / "gmsh/square.inp")
    assert not mesh.p[1, mesh.facets[:, mesh.boundaries["côté_bas"]]].any()


FLAT = """*NODE
1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,1
*ELEMENT,TYPE=C3D4,ELSET=E
7,1,2,3,4
"""


def test_the_faces_of_a_tetrahedron_and_an_included_file(tmp_path):
    (tmp_path / "mesh part.inc").write_text(FLAT)
    surfaces = "".join(f"*SURFACE,NAME=f{i}\nE,S{i}\n" for i in range(1, 5))
    mesh = read(tmp_path, '*INCLUDE, INPUT="mesh part.inc"\n' + surfaces)
    found = [(1 + mesh.facets[:, mesh.boundaries[f"f{i}"][0]]).tolist() for i in range(1, 5)]
    assert found == [[1, 2, 3], [1, 2, 4], [2, 3, 4], [1, 3, 4]]


def test_what_is_no_solid_is_left_out_with_a_notice(tmp_path):
    with pytest.warns(UserWarning, match="SPRING1 are not solids"):
        assert read(tmp_path, FLAT + "*ELEMENT,TYPE=SPRING1\n8,1\n").nelements == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLAT + "*NGEN\n1,9\n", r"\*NGEN at line 8.*not supported"),
        (FLAT + "*SYSTEM\n1,0,0\n", "not supported"),
        (FLAT.replace("*NODE", "*NODE,SYSTEM=C"), "Cartesian"),
        (FLAT.replace("C3D4", "CIN3D8"), "CIN3D8 are not supported"),
        (FLAT.replace("3,4\n", "3\n"), "Element 7 does not have 4 nodes"),
        (FLAT.replace("3,4\n", "3,5\n"), "node 5, which is not defined"),
        (FLAT.replace("2,1,0,0", "1,1,0,0"), "Node 1 is defined twice"),
        (FLAT.replace("2,1,0,0", "2,<a>,0,0"), "data are bad"),
        (FLAT + "*NSET,NSET=A\nB\n", "refers to 'B'"),
        (FLAT + "*INCLUDE,INPUT=job.inp\n", "includes itself"),
        (FLAT + "*INCLUDE,INPUT=gone.inp\n", "does not exist"),
        (ASSEMBLY[:300], "cut short"),
        (ASSEMBLY.partition("*Instance, name=high")[0], "cut short"),
    ],
)
def test_what_cannot_be_read_is_refused(tmp_path, text, message):
    with pytest.raises(cr.InputError, match=message):
        read(tmp_path, text)
