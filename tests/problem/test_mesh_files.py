from struct import pack

import contactrom as cr
import h5py
import meshlane
import numpy as np
import pytest
import skfem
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
        ("", "empty"),
        ("solid cube\n", "not a Gmsh, MED or Abaqus"),
        (SQUARE.replace("2.2 0 8", "3 0 8"), "format 3"),
        (SQUARE.replace("$Elements\n7", "$Elements\n6"), "more or fewer lines"),
        (SQUARE.replace("5 9 9 0", "6 9 9 0").replace("1 3 4\n$", "1 3 5\n$"), "does not define"),
        (SQUARE.replace("4 0 1 0", "4 0 nan 0"), "NaN"),
        (
            SQUARE.replace("1 3 4\n$", "1 3 4 1 1 1 1 1 1 1\n$").replace("7 2 2", "7 21 2"),
            "triangle10",
        ),
        (SQUARE.replace("\n7\n", "\n5\n").partition("6 2 2")[0] + "$EndElements\n", "no 2D or 3D"),
        (SQUARE + "$PartitionedEntities\n$EndPartitionedEntities\n", "partitioned"),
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


def sizes(groups):
    return {name: len(found) for name, found in groups.items()}


def volume(mesh):
    return skfem.CellBasis(mesh, mesh.elem()).dx.sum()


@pytest.mark.parametrize("path", sorted(DATA.glob("gmsh/square*.msh")), ids=lambda path: path.stem)
def test_each_gmsh_format_gives_the_same_groups(path):
    mesh = cr.read_mesh(path)
    assert isinstance(mesh, skfem.MeshTri2)
    assert sizes(mesh.boundaries) == {"côté bas": 1, "7": 2, "plate": 1}
    assert sizes(mesh.subdomains) == {"plate": 4, "all": 4}
    assert (mesh.p[1, mesh.facets[:, mesh.boundaries["plate"]]] == 1).all()
    assert mesh.p[:, mesh.node_sets["corner"]].tolist() == [[1], [1]]
    assert np.allclose(mesh.p[:, mesh.nvertices :], mesh.p[:, mesh.facets].mean(axis=1))


def test_binary_format_4_0(tmp_path):
    square = meshlane.Mesh(np.eye(3, k=-1), [("triangle", [[0, 1, 2]])])
    meshlane.gmsh.write(tmp_path / "a.msh", square, "4.0", binary=True)
    assert volume(cr.read_mesh(tmp_path / "a.msh")) == pytest.approx(0.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_windows_line_ends(tmp_path, encoding):
    text = (DATA / "gmsh/square_41_all.msh").read_text("utf-8")
    (tmp_path / "a b.MSH").write_text(text, encoding, newline="\r\n")
    assert sizes(cr.read_mesh(tmp_path / "a b.MSH").boundaries)["côté bas"] == 1


@pytest.mark.parametrize("path", sorted(DATA.glob("gmsh/cube_hex*")), ids=lambda path: path.name)
def test_second_order_hexahedra(path):
    mesh = cr.read_mesh(path)
    assert np.allclose(mesh.p, skfem.MeshHex2.from_mesh(skfem.MeshHex1(mesh.p[:, :8], mesh.t)).p)
    assert volume(mesh) == pytest.approx(1)
    assert len(mesh.boundaries["sides"]) == 2
    assert sorted(mesh.p[0, mesh.node_sets["edge"]]) == pytest.approx([0, 0.5, 1])


def test_wedges_are_split_into_matching_tetrahedra():
    with pytest.warns(UserWarning, match="2 wedge18 cells were split into 6"):
        mesh = cr.read_mesh(DATA / "gmsh/cube_wedge18.msh")
    assert volume(mesh) == pytest.approx(1)
    assert len(mesh.boundary_facets()) == 12
    assert (sizes(mesh.subdomains), sizes(mesh.boundaries)) == ({"cube": 6}, {"sides": 4})


def test_a_dented_quadrilateral_is_split_inside_itself(tmp_path):
    text = """*NODE\n1,0,0\n2,0.5,0.75\n3,1,1\n4,0,1\n5,0,2
    *ELEMENT,TYPE=CPS4,ELSET=dent\n1,1,2,3,4\n*ELEMENT,TYPE=CPS3\n2,4,5,3\n"""
    with pytest.warns(UserWarning, match="1 quad and 1 triangle cells were split into 3"):
        mesh = read(tmp_path, text)
    assert volume(mesh) == pytest.approx(0.375 + 0.5)
    assert sizes(mesh.subdomains) == {"dent": 2}


@pytest.mark.parametrize("seed", range(5))
def test_split_cells_match_under_any_numbering(tmp_path, seed):
    """A cube, a pyramid on top of it, and beside it a hexahedron collapsed to a wedge."""
    points = [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    points += [(0.5, 0.5, 2), (2, 0.5, 0), (2, 0.5, 1)]
    number = 1 + np.random.default_rng(seed).permutation(len(points))
    cells = range(8), range(4, 9), (1, 9, 9, 2, 5, 10, 10, 6)
    text = "*NODE\n" + "".join(f"{number[i]},{str(points[i])[1:-1]}\n" for i in number.argsort())
    for i, cell in enumerate(cells):
        text += f"*ELEMENT,TYPE=C3D{len(cell)}\n{i + 1},{','.join(map(str, number[list(cell)]))}\n"
    with pytest.warns(UserWarning, match="split"):
        mesh = read(tmp_path, text)
    assert volume(mesh) == pytest.approx(1 + 1 / 3 + 1 / 2)
    assert len(mesh.boundary_facets()) == 4 * 2 + 4 + (2 + 2 * 2)


def write_med(path):
    points = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
    cells = [("line", [[0, 1], [1, 2]]), ("triangle", [[0, 1, 2], [0, 2, 3]])]
    sets = {"bas côté": [[0], []], "rim": [[0, 1], []], "half": [[], [1]]}
    sets = {name: [np.array(part, dtype=int) for part in parts] for name, parts in sets.items()}
    meshlane.Mesh(points, cells, cell_sets=sets, point_sets={"pin": np.array([3])}).write(path)
    return path


def test_med_groups(tmp_path):
    mesh = cr.read_mesh(write_med(tmp_path / "a.med"))
    assert sizes(mesh.boundaries) == {"bas côté": 1, "rim": 2}
    assert mesh.subdomains["half"].tolist() == [1]
    assert mesh.p[:, mesh.node_sets["pin"]].tolist() == [[0], [1]]


def test_med_groups_after_a_block_without_families(tmp_path):
    with h5py.File(write_med(tmp_path / "a.med"), "r+") as file:
        names = []
        file.visit(names.append)
        del file[next(name for name in names if name.endswith("SE2/FAM"))]
    mesh = cr.read_mesh(tmp_path / "a.med")
    assert (sizes(mesh.boundaries), sizes(mesh.subdomains)) == ({}, {"half": 1})


def test_every_truncated_file_is_refused(tmp_path):
    for path in (write_med(tmp_path / "a.med"), *DATA.glob("gmsh/square*.msh")):
        data = path.read_bytes()
        for length in np.linspace(0, len(data) - 5, 12, dtype=int):
            (tmp_path / "cut").write_bytes(data[:length])
            with pytest.raises(cr.InputError):
                cr.read_mesh(tmp_path / "cut")


# One tetrahedron with far-apart numbers, its corner as point 1, and an edge as curve 1.
TETRAHEDRON = """$MeshFormat\n4.1 0 8\n$EndMeshFormat
$Entities\n1 1 0 1\n1 0 0 1 1 1\n1 0 0 0 1 0 0 1 1 0\n1 0 0 0 1 1 1 0 0\n$EndEntities
$Nodes\n2 4 1 900000000000\n0 1 0 1\n900000000000\n0 0 1
3 1 0 3\n1\n2\n3\n0 0 0\n1 0 0\n0 1 0\n$EndNodes
$Elements\n3 3 1 3\n0 1 15 1\n1 900000000000\n1 1 1 1\n2 1 2
3 1 4 1\n3 1 2 3 900000000000\n$EndElements
"""


def test_a_point_and_a_curve_with_one_number_stay_apart(tmp_path):
    with pytest.warns(UserWarning, match="means the curve 1"):
        mesh = read(tmp_path, TETRAHEDRON)
    places = {name: mesh.p[:, nodes].T.tolist() for name, nodes in mesh.node_sets.items()}
    assert places == {"1": [[0, 0, 0], [1, 0, 0]], "1 (point 1)": [[0, 0, 1]]}


def test_a_name_goes_before_a_number(tmp_path):
    with pytest.warns(UserWarning, match="means the curve 2"):
        mesh = read(tmp_path, SQUARE.replace('"rim"', '"7"'))
    assert sizes(mesh.boundaries) == {"bottom side": 1, "7": 2, "7 (curve 7)": 1}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 4 1 9", "2 5 1 9", r"\$Nodes, at line 11: .*declares 5 rows, and its blocks hold 4"),
        ("2 4 1 9", "1 4 1 9", r"\$Nodes, at line 15"),
        ("3 1 0 3", "3 1 0 2", r"\$Nodes, at line 20"),
        ("3 1 0 3", f"3 1 0 {10**17}", r"\$Nodes, at line 15"),
        ("0 1 0\n$", "0 1 x\n$", "line 21: 'x' is not a number"),
        ("1\n2\n3\n", "1\n2\n2\n", "node 2 is defined twice"),
        ("3 3 1 3", "2 3 1 3", r"\$Elements, at line 29"),
        ("3 1 4 1", "3 1 4 0", r"\$Elements, at line 30"),
        ("3 1 4 1", "3 1 2 1", "line 30: a line of 4 numbers is due"),
        ("2 1 2\n", "2 1 7\n", "element 2 uses node 7"),
        ("1 1 0 1\n", "1 1 0 0\n", r"\$Entities, at line 8"),
    ],
)
def test_gmsh_counts_must_agree_with_the_rows(tmp_path, old, new, message):
    with pytest.raises(cr.InputError, match=message):
        read(tmp_path, TETRAHEDRON.replace(old, new))


def test_a_binary_count_must_agree_too(tmp_path):
    data = bytearray((DATA / "gmsh/square_41_binary_parametric.msh").read_bytes())
    data[data.index(b"$Elements\n") + 10] -= 1
    (tmp_path / "a.msh").write_bytes(data)
    with pytest.raises(cr.InputError, match=r"\$Elements, at byte"):
        cr.read_mesh(tmp_path / "a.msh")


def test_a_binary_file_that_lost_a_number_of_its_elements_is_refused(tmp_path):
    head = SQUARE[: SQUARE.index("$Nodes")].replace("2.2 0 8\n", "2.2 1 8\n\1\0\0\0\n").encode()
    places = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5)]
    head += b"$Nodes\n6\n" + b"".join(pack("<i3d", i, *x, 0) for i, x in enumerate(places, 1))
    cells = [(4,), (1, 5), (5, 2), (2, 6), (6, 3), (1, 5, 4), (5, 2, 6), (5, 6, 4), (6, 3, 4)]
    words = [  # as Gmsh writes them, with a head for each element
        word
        for number, cell in enumerate(cells, 1)
        for word in ((15, 1, 2)[len(cell) - 1], 1, 2, number, 1, 1, *cell)
    ]

    def written(words):
        body = pack(f"<{len(words)}i", *words)
        path = tmp_path / "a.msh"
        path.write_bytes(head + b"\n$EndNodes\n$Elements\n9\n" + body + b"\n$EndElements\n")
        return path

    with pytest.warns(UserWarning, match="No element is in"):
        assert sizes(cr.read_mesh(written(words)).boundaries) == {"bottom side": 4}
    for lost in set(range(len(words))) - {2}:  # without that one, they spell the same mesh
        with pytest.raises(cr.InputError):
            cr.read_mesh(written(words[:lost] + words[lost + 1 :]))


def test_a_line_beside_the_cells_is_left_out(tmp_path):
    with pytest.warns(UserWarning, match="'7' are no sides of cells"):
        mesh = read(tmp_path, SQUARE.replace("5 1 2 7 3 3 4", "5 1 2 7 3 3 5"))
    assert sizes(mesh.boundaries) == {"bottom side": 1, "rim": 2}


def test_one_of_several_med_meshes(tmp_path):
    path = write_med(tmp_path / "a.med")
    with h5py.File(path, "r+") as file:
        (first,) = file["ENS_MAA"]
        file.copy(f"ENS_MAA/{first}", "ENS_MAA/pièce 2")
        (step,) = file["ENS_MAA/pièce 2"].values()
        step["NOE/COO"][:] *= 3
    small, large = cr.read_mesh(path, name=first), cr.read_mesh(path, name="pièce 2")
    assert (volume(small), volume(large)) == pytest.approx((1, 9))
    assert (list(small.subdomains), list(large.subdomains)) == (["half"], [])
    with pytest.raises(cr.InputError, match=f"'{first}', 'pièce 2'. Choose one with name="):
        cr.read_mesh(path)
    with pytest.raises(cr.InputError, match="Did you mean 'pièce 2'"):
        cr.read_mesh(path, name="piece 2")
    with pytest.raises(cr.InputError, match="name= chooses a mesh of a MED file"):
        cr.read_mesh(DATA / "block.msh", name="block")


def test_the_names_of_gmsh_are_counted(tmp_path):
    with pytest.warns(UserWarning, match="announces no number of names"):
        mesh = read(tmp_path, SQUARE.replace("Names\n4\n", "Names\n"))
    assert "corner" in mesh.node_sets
    with pytest.warns(UserWarning, match="announces 4 names, and has 3"):
        read(tmp_path, SQUARE.replace('1 2 "rim"\n', ""))


def test_a_block_of_gmsh_without_its_entity_gets_a_warning(tmp_path):
    text = TETRAHEDRON.replace("3 1 4 1", "3 8 4 1")
    names = '$PhysicalNames\n1\n3 1 "all"\n$EndPhysicalNames\n' * ("PhysicalNames" not in text)
    with pytest.warns(UserWarning) as caught:
        read(tmp_path, text + names)
    assert any("lacks volume 8" in str(warning.message) for warning in caught)


def test_a_med_family_without_its_entry_gets_a_warning(tmp_path):
    with h5py.File(write_med(tmp_path / "a.med"), "r+") as file:
        families = next(iter(file["FAS"].values()))["ELEME"]
        del families[next(iter(families))]
    with pytest.warns(UserWarning, match="has members but no entry"):
        cr.read_mesh(tmp_path / "a.med")
