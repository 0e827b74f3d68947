import json
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace
from functools import partial

import contactrom as cr
import numpy as np
import pytest
import skfem
from contactrom import cases, models, reduction
from contactrom.core.contact.rules import PairingRules
from contactrom.core.saving.model_file import _FIRST_RULES
from contactrom.engineering.realtime.methods import METHODS
from contactrom.solvers import ExactSolver
from reference import DATA
from saved import members, store
from shapes import distance, punch

FIELDS = "displacement", "points", "pressure", "shear", "contact_force", "strain_energy"


def build(problem, method="galerkin", count=12):
    solver, random = (
        ExactSolver(problem, "nitsche" if method == "nitsche" else "auto"),
        np.random.default_rng(0),
    )
    ranges = {name: (p.low, p.high) for name, p in problem.parameters.items()}
    train = solver.sweep([{n: random.uniform(*r) for n, r in ranges.items()} for _ in range(count)])
    return models.Offline(solver, train).model(method, 4)


def middle(model):
    return {name: 0.45 * low + 0.55 * high for name, (low, high) in model.ranges.items()}


def check_round_trip(model, folder):
    model.save(folder / "model")
    cr.load(folder / "model").save(folder / "model")  # a loaded model is whole too
    loaded = cr.load(folder / "model")
    assert [path.name for path in folder.iterdir()] == ["model"]
    assert (type(loaded), loaded.ranges, loaded.report) == (type(model), model.ranges, model.report)
    assert loaded.problem.contact == model.problem.contact
    one, other = model.solve(middle(model)), loaded.solve(middle(model))
    for name in FIELDS:
        expected = np.asarray(getattr(one, name))
        assert abs(getattr(other, name) - expected).max() <= 1e-10 * abs(expected).max()


@pytest.mark.parametrize("method", METHODS)
def test_every_method_comes_back(tmp_path, method):
    check_round_trip(build(punch(), method), tmp_path)


def with_a_node_set():
    mesh = cr.read_mesh(cases.roller_file())
    mesh.node_sets["côté haut"] = np.flatnonzero(mesh.p[1] == 0)
    return cr.Problem(
        mesh,
        {"roller": cr.Material(np.float32(10), 0.3)},
        displacement={"côté haut": (0, None)},
        force={"top": (0, -cr.Parameter("load", np.int64(1), 2))},
        contact=cr.Contact("arc", cr.Plane((0, -10), (0, 1)), cr.Tresca(0.01)),
    )


PROBLEMS = {
    "curved and scaled": lambda: cases.nitsche_hertz(0.05, cr.Coulomb(cr.Parameter("mu", 0, 1))),
    "node set": with_a_node_set,
    "hexahedra": lambda: cases.ball(2),
    "two bodies": lambda: cases.unequal_disks(15, 80),
    "rope": cases.rope,
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_kind_of_problem_comes_back(tmp_path, name):
    check_round_trip(build(PROBLEMS[name]()), tmp_path)


def test_second_order_cells_in_3d_come_back(tmp_path):
    ball = cases.ball(2)
    mesh = skfem.MeshHex2.from_mesh(ball.mesh).with_boundaries(ball.mesh.boundaries)
    check_round_trip(build(replace(ball, mesh=mesh, order=2)), tmp_path)


def test_a_forest_and_a_patch_come_back(tmp_path):
    check_round_trip(build(cases.pellet_and_cladding(12), "clustered", 30), tmp_path)


def test_an_interpolated_constraint_comes_back(tmp_path):
    solver = ExactSolver(cases.unequal_disks(15, 80))
    train = solver.sweep([{"radius": radius} for radius in np.linspace(0.91, 1.12, 6)])
    modes = reduction.pod(models.displacement_snapshots(solver, train)).modes
    eim = models.interpolate_constraint(solver, train, 1e-4, 1e-4)
    cone = [solution.pressure for solution in train]
    check_round_trip(models.PrimalDualModel(solver, modes, cone, eim=eim, qp="cvxopt"), tmp_path)


def test_a_new_process_gives_the_same_answer(tmp_path):
    model = cr.reduce(punch(cr.Coulomb(0.3)), 10, 0.01, progress=False)
    model.save(tmp_path / "a.npz")
    code = (
        "import contactrom as cr; print(cr.load('a.npz').solve({'depth': 0.033}).contact_force[1])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert float(printed) == pytest.approx(model.solve({"depth": 0.033}).contact_force[1], 1e-12)


def test_version_1_keeps_its_equal_shares_of_a_force(tmp_path):
    cr.load(DATA / "version_1_force_on_nodes.npz").save(tmp_path / "again")
    solution = cr.load(tmp_path / "again").solve({"load": 1.3})
    found = solution.strain_energy, solution.pressure.max()
    assert found == pytest.approx((0.004126640995955669, 0.7912631469328713), rel=1e-9)


@pytest.mark.parametrize(
    ("version", "method"),
    [
        *((1, m) for m in METHODS),
        *((2, m) for m in ("galerkin", "cpg", "assembly", "history", "bounded")),
        *((3, m) for m in ("galerkin", "sliding", "fillet", "knife", "joints", "shapes")),
    ],
)
def test_files_of_each_version_still_open(version, method):
    """The files stand for what users have saved. Never write them again."""
    expected = json.loads((DATA / f"version_{version}/expected.json").read_bytes())[method]
    solution = cr.load(DATA / f"version_{version}/{method}.npz").solve({"depth": 0.033})
    found = (
        solution.contact_force[1],
        solution.pressure.max(),
        np.linalg.norm(solution.displacement),
    )
    assert found == pytest.approx(expected, rel=1e-7 if version == 1 else 1e-6)


def test_version_2_keeps_its_memory_and_its_bound():
    memory, bounded = (cr.load(DATA / f"version_2/{name}.npz") for name in ("history", "bounded"))
    steps = [{"depth": depth} for depth in (0.02, 0.05, 0.03)]
    with warnings.catch_warnings(action="ignore", category=cr.AccuracyWarning):
        exact = cr.solve_history(memory.problem, steps)[-1].shear
    assert memory.solve_history(steps)[-1].shear == pytest.approx(exact, abs=0.05 * exact.max())
    assert bounded.solve({"depth": 0.033}).error_bound == pytest.approx(3.941e-5, rel=0.01)


def rewritten(path, **changes):
    members = dict(np.load(DATA / "version_1/galerkin.npz"))
    header = json.loads(members["header"].tobytes()) | changes.pop("header", {})
    members["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(path, **members | changes)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("A file was unpickled.",)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "no model file"),
        (lambda path: path.write_text("hello"), "not a model saved by contactrom"),
        (lambda path: path.write_bytes(pickle.dumps(Trap())), "not a model"),
        (lambda path: np.savez(path, a=np.ones(2)), "not a model"),
        (lambda path: np.savez(path, header=np.ones(2)), "not a model"),
        (lambda path: rewritten(path, header={"version": 4}), "version 4.*newer contactrom"),
        (lambda path: rewritten(path, lifting=np.array([Trap()])), "damaged"),
        (lambda path: rewritten(path, lifting=np.array([np.nan])), "NaN"),
        (lambda path: rewritten(path, nodes=np.ones((3, 2))), "not those of its mesh"),
        (lambda path: rewritten(path, header={"problem": {"type": "eval"}}), "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, write, message):
    write(tmp_path / "a.npz")
    with pytest.raises(cr.InputError, match=message):
        cr.load(tmp_path / "a.npz")


def test_truncated_and_corrupted_files_are_refused(tmp_path):
    data = (DATA / "version_1/galerkin.npz").read_bytes()
    at = data.index(b"lifting.npy") + 300
    cut = [data[:length] for length in np.linspace(0, len(data) - 1, 9, dtype=int)]
    for broken in [*cut, data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]]:
        (tmp_path / "a.npz").write_bytes(broken)
        with pytest.raises(cr.InputError, match="damaged or truncated"):
            cr.load(tmp_path / "a.npz")


def test_a_save_that_fails_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    model, path = cr.load(DATA / "version_1/galerkin.npz"), tmp_path / "a.npz"
    path.write_text("earlier")

    def full(file, **members):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(OSError, match="No space"):
        model.save(path)
    assert [found.read_text() for found in tmp_path.iterdir()] == ["earlier"]
    with pytest.raises(cr.InputError, match="no folder"):
        model.save(tmp_path / "missing" / "a.npz")


@pytest.fixture
def other_defaults(monkeypatch):
    """Stand for a later release, whose rules pair an overhang differently."""

    def change():
        later = partial(PairingRules, reach=0.05, margin=0.9)
        monkeypatch.setattr("contactrom.core.exact.assembly.PairingRules", later)

    return change


@pytest.mark.filterwarnings("ignore::contactrom.AccuracyWarning")
@pytest.mark.parametrize("method", ["cpg", "galerkin"])
@pytest.mark.parametrize("name", ["overhang", "following"])
def test_a_model_keeps_its_pairs_when_the_defaults_change(tmp_path, other_defaults, name, method):
    released = DATA / f"release_f460c96/{name}_{method}.npz"
    model, point = cr.load(released), {"depth": 0.003}
    model.save(tmp_path / "a.npz")
    expected, exact = model.solve(point), cr.solve(model.problem, point)
    other_defaults()
    assert distance(cr.solve(model.problem, point).pressure, exact.pressure) > 0.01
    for path in (released, tmp_path / "a.npz"):
        assert distance(cr.load(path).solve(point).pressure, expected.pressure) < 1e-9


def test_a_model_is_refused_if_its_rules_no_longer_give_its_pairs(tmp_path):
    cr.load(DATA / "release_f460c96/overhang_cpg.npz").save(path := tmp_path / "a.npz")
    header, arrays = members(path)
    assert header["pairing"].keys() == _FIRST_RULES.keys() == vars(PairingRules()).keys()
    header["pairing"]["reach"] = 0.05
    with pytest.raises(cr.InputError, match="trained on other contact pairs"):
        cr.load(store(path, header, arrays))
