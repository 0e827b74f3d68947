from dataclasses import replace
from xml.etree import ElementTree

import contactrom as cr
import meshlane
import numpy as np
import pytest
from assemblies import STEEL, brick, parts
from contactrom import cases
from shapes import block, floor, punch

pytestmark = pytest.mark.filterwarnings("ignore::contactrom.AccuracyWarning")
CODES = {"open": 0, "stick": 1, "slip": 2}


def saved(solution, folder):
    solution.save(folder / "a.vtu")
    mesh = meshlane.read(folder / "a.vtu")
    assert all(np.isfinite(field).all() for field in mesh.point_data.values())
    return mesh


def nodes_of(solution, places):
    return np.linalg.norm(solution.points - places[:, None], axis=2).argmin(axis=1)


@pytest.fixture(scope="module")
def steps():
    return cr.sweep(punch(mesh=block(cells=3)), [{"depth": d} for d in (0.01, 0.03, 0.05)])


@pytest.mark.parametrize(("kind", "order"), [("tri", 1), ("quad", 2), ("tet", 2), ("hex", 2)])
def test_vertices_hold_the_solution_s_own_values(tmp_path, kind, order):
    mesh = block(kind, 2)
    dim = mesh.dim()
    problem = cr.Problem(
        mesh,
        STEEL,
        displacement={"top": (0.002, 0.001, -0.01)[-dim:]},
        contact=cr.Contact("bottom", floor(dim), cr.Coulomb(0.15)),
        order=order,
    )
    solution = cr.solve(problem)
    data, at = saved(solution, tmp_path).point_data, nodes_of(solution, solution.contact_points)
    assert set(solution.status) == {"stick", "slip"}
    assert data["status"][at].tolist() == [CODES[name] for name in solution.status]
    for name in ("pressure", "gap"):
        assert data[name][at] == pytest.approx(getattr(solution, name))
    for name in ("shear", "slip"):
        assert data[name][at, :dim] == pytest.approx(getattr(solution, name))
    for column, pair in enumerate(["00", "11", "22", "01", "12", "02"]):
        assert (data["stress"][:, column] == solution.stress[:, *map(int, pair)]).all()
    assert (data["von_mises"] == solution.von_mises).all()
    off = solution.points[:, -1] > 1e-9
    assert ((data["status"] == -1) == off).all()
    assert data["gap"][off].min() > 0
    assert abs(data["slip"][data["status"] == 1]).max() < 1e-9


@pytest.mark.parametrize(("method", "enforce"), [("nitsche", "auto"), ("lagrange", "lac")])
def test_points_between_the_nodes(tmp_path, method, enforce):
    contact = cr.Contact("bottom", cr.Circle((1, -5.001), 5), enforce=enforce)
    solution = cr.solve(punch(contact=contact), {"depth": 0.04}, method)
    data = saved(solution, tmp_path).point_data
    assert set(data["status"]) == {-1, 0, 2}
    assert ((data["pressure"] > 0) == (data["status"] == 2)).all()
    assert data["pressure"].max() == pytest.approx(solution.pressure.max(), rel=0.05)
    assert abs(data["gap"][data["status"] == 2]).max() < 1e-9
    assert data["gap"][data["status"] == 0].min() > 0


def test_the_gap_of_an_overhang_stays_out_of_its_neighbours(tmp_path):
    mesh = parts(a=brick("quad", (0, 1), (4, 2), (8, 2)), b=brick("quad", (0, 0), (2, 1), 3))
    held = {"a_top": (0, -0.01), "b_bottom": (0, 0)}
    contact = cr.Contact("a_bottom", "b_top", pairing="initial")
    solution = cr.solve(cr.Problem(mesh, STEEL, displacement=held, contact=contact, order=2))
    data = saved(solution, tmp_path).point_data
    assert solution.gap.max() == 4
    assert data["gap"].max() < 0.02
    assert abs(data["gap"][data["status"] > 0]).max() < 1e-9
    assert data["gap"][data["status"] <= 0].min() > 0


def test_a_node_of_two_contacts_takes_the_one_that_presses_harder(tmp_path):
    contacts = [cr.Contact("bottom", floor(gap=0.5)), cr.Contact("bottom", floor())]
    contacts.append(cr.Contact("right", cr.Plane((2, 0), (-1, 0))))
    held = {"top": (None, -0.01), "left": (0, None)}
    solution = cr.solve(cr.Problem(block(), STEEL, displacement=held, contact=contacts))
    data, bottom = saved(solution, tmp_path).point_data, solution.points[:, 1] == 0
    assert data["pressure"][bottom] == pytest.approx(solution.contacts[1].pressure[0])
    assert data["gap"][bottom] == pytest.approx(0, abs=1e-9)
    assert set(data["status"][bottom]) == {2}


def test_subdomains_keep_their_names_and_the_smallest_wins(tmp_path):
    named = {'nut & "bolt"': np.arange(2, 4), "<stål>": np.arange(8)}
    mesh = block(cells=2).with_subdomains(named)
    read = saved(cr.solve(punch(mesh=mesh), {"depth": 0.02}), tmp_path)
    assert {name: int(n[0]) for name, n in read.field_data.items()} == dict(
        zip(named, (0, 1), strict=True)
    )
    assert read.cell_data["subdomain"][0].tolist() == [1, 1, 0, 0, 1, 1, 1, 1] + [-1] * 8


def test_a_rope_is_saved_without_stress(tmp_path):
    solution = cr.solve(cases.rope(), {"slope": 0.2})
    data = saved(solution, tmp_path).point_data
    assert "stress" not in data
    assert data["pressure"] == pytest.approx(solution.pressure)
    assert data["gap"] == pytest.approx(solution.gap)


@pytest.mark.parametrize("times", [None, np.array([0.1, 1 / 3, 2])])
def test_a_series_can_be_moved(tmp_path, steps, times):
    (tmp_path / "old").mkdir()
    cr.save_series(iter(steps), tmp_path / "old" / "a&b's é.v1.pvd", times)
    folder = (tmp_path / "old").rename(tmp_path / "new")
    entries = ElementTree.parse(folder / "a&b's é.v1.pvd").findall("Collection/DataSet")
    assert [float(e.get("timestep")) for e in entries] == list(range(3) if times is None else times)
    assert len(list(folder.iterdir())) == 4
    for entry, step in zip(entries, steps, strict=True):
        read = meshlane.read(folder / entry.get("file"))
        assert (read.point_data["displacement"][:, :2] == step.displacement).all()


def test_a_wrong_series_writes_nothing(tmp_path, steps):
    path = tmp_path / "a.pvd"
    for arguments, message in [
        ((steps, tmp_path / "a.vtu"), r"\.pvd"),
        (([], path), "at least one"),
        (([steps[0], None], path), "1 is None"),
        (([steps[0], "b"], path), "not a Solution"),
        ((steps[0], path), "list of solutions"),
        ((path, steps), "then the name"),
        ((steps, tmp_path / "missing" / "a.pvd"), "no folder"),
        ((steps, path, [0, 1]), "3 finite"),
        ((steps, path, [0, 1, np.nan]), "3 finite"),
        ((steps, path, 2), "3 finite"),
        ((steps, path, [0, 1, 0]), "differ"),
    ]:
        with pytest.raises(cr.InputError, match=message):
            cr.save_series(*arguments)
        assert not list(tmp_path.iterdir())


def test_a_failure_halfway_leaves_the_old_series(tmp_path, steps):
    cr.save_series(steps, tmp_path / "a.pvd")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    mesh = replace(block(cells=2), _subdomains={"bell\a": np.arange(2)})
    with pytest.raises(cr.InputError, match="Rename"):
        cr.save_series([steps[2], cr.solve(punch(mesh=mesh), {"depth": 0.02})], tmp_path / "a.pvd")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
