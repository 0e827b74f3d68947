"""A damaged file is refused, and the message names the fault."""

import json
import os
import re
import subprocess
import sys
from dataclasses import replace

import contactrom as cr
import numpy as np
import pytest
import saved
from contactrom.core.reduced.model import _CLASSES, restore
from contactrom.core.saving.kinds import BOUND
from reference import DATA
from saved import answer, every_kind, members, reshaped, store

# Axes that nothing but `shapes` in the header ties down: a shorter one is another valid model.
FREE = r"hot_nodes|(\d/)?domain/.*|(\d/)?modes|cone|estimate/(probes|outputs)"
OPTIONAL = "areas", "at_supports"


@pytest.fixture
def opened(tmp_path):
    """Give the header and arrays of a model, as from before `shapes`, and a way to load them."""

    def open_(name):
        every_kind()[name].save(path := tmp_path / "a.npz")
        header, arrays = members(path)
        del header["shapes"]
        return header, arrays, lambda: cr.load(store(path, header, arrays))

    return open_


def test_the_samples_hold_every_declared_array():
    for kind in _CLASSES.values():
        held = {n for m in every_kind().values() if m.kind == kind.kind for n in m.record.data}
        assert held | BOUND.keys() >= {name for name in kind.layout if "#" not in name}
    assert every_kind()["transport"].record.data.keys() >= BOUND.keys()


def tied(name, array):
    """Return the count of axes, and the lengths of those that are not FREE."""
    return array.ndim, array.shape[::2] if name.endswith("probes") else array.shape[1:]


def test_each_array_is_checked_for_shape_type_and_values():
    """This needs no `shapes`, so it holds for the earliest files too."""
    for model in every_kind().values():
        data = model.record.data
        for name, array in data.items():
            wrong = reshaped(array)
            if re.fullmatch(FREE, name):
                wrong = [other for other in wrong if tied(name, other) != tied(name, array)]
            if name.endswith("bound/remainders"):  # nothing else has its count of rows
                wrong = [other for other in wrong if other.shape[::2] != array.shape[::2]]
            wrong += [array.astype("S")] + [None] * (name not in OPTIONAL)
            if array.size and array.dtype.kind != "U":
                odd = (np.nan, -np.inf) if array.dtype.kind == "f" else (-1, 10**6)
                wrong += [np.full_like(array, value) for value in odd]
                wrong += [array.astype("f4")]
            for other in wrong:
                changed = {n: a for n, a in (data | {name: other}).items() if a is not None}
                with pytest.raises(ValueError) as caught:
                    restore(model.kind, replace(model.record, data=changed))
                assert caught.traceback[-1].name in ("require", "check_layout"), name


@pytest.mark.parametrize(
    ("model", "name", "change", "message"),
    [
        ("cpg", "lifting", lambda a: a[:0], "lifting has the shape .* supports = 1"),
        ("cpg", "nodes", None, "nodes is missing"),
        ("cpg", "model/areas", None, "areas is missing"),
        ("cpg", "model/qp", lambda a: np.array("eval"), "Unknown solver"),
        ("cpg", "mesh/cells", lambda a: a - 1, "cells has an index out of range"),
        ("cpg", "mesh/cells", lambda a: a[:, :3], "cell_nodes = 4"),
        ("cpg", "mesh/points", lambda a: a * np.nan, "points holds NaN"),
        ("cpg", "mesh/subdomains/0", lambda a: a + 10**8, "out of range"),
        ("cpg", "mesh/boundaries/0", lambda a: a * 0, "a facet that the mesh has not"),
        ("clustered", "model/kinds", lambda a: np.full(3, "x"), "Unknown kind of model"),
        ("clustered", "model/names", lambda a: np.array(["x"]), "names does not hold"),
        ("clustered", "model/cuts/0", lambda a: a[::-1], "out of order"),
        ("forest", "model/forest/children", lambda a: np.roll(a, 1, 0), "not made of trees"),
        ("forest", "model/forest/children", lambda a: a * 0, "not made of trees"),
        ("nitsche", "model/tangent/shape", lambda a: a * 10**9, "shape is not"),
        ("hyper_reduced", "model/domain/contacts", lambda a: a * 0, "repeats"),
    ],
)
def test_a_wrong_array_is_named(opened, model, name, change, message):
    _, arrays, load = opened(model)
    array = arrays.pop(name)
    arrays |= {name: change(array)} if change else {}
    with pytest.raises(cr.InputError, match=f"a.npz is damaged.*{message}"):
        load()


def test_a_lost_row_is_told_from_a_smaller_model(tmp_path):
    every_kind()["hyper_reduced"].save(path := tmp_path / "a.npz")
    header, arrays = members(path)
    store(path, header, arrays | {"model/modes": arrays["model/modes"][1:]})
    with pytest.raises(cr.InputError, match=r"modes was saved as \[4, 56\], and is now \[3, 56\]"):
        cr.load(path)


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["version"], True, "no version"),
        (["kind"], "other", "Unknown kind"),
        (["report"], [], "no report"),
        (["ranges"], {}, "has no range"),
        (["ranges", "slope"], [0, np.nan], "is no range"),
        (["ranges", "slope"], [1, 0], "is no range"),
        (["ranges", "slope"], "ab", "is no range"),
        (["solver", "path"], "sparse", "solver is not one of ours"),
        (["problem", "type"], "Problem", "fits its mesh"),
        (["problem", "material", "type"], "eval", "Unknown part"),
        (["problem", "force", "items", 0, 1, 0], np.inf, "finite number"),
        (["problem", "contact", "against", "x"], [0.0], "Profile do not fit"),
    ],
)
def test_a_wrong_header_is_named(opened, keys, value, message):
    node, _, load = opened("rope")
    for key in keys[:-1]:
        node = node[key]
    node[keys[-1]] = value
    with pytest.raises(cr.InputError, match=message):
        load()


def test_a_report_may_hold_nan(opened):
    header, _, load = opened("cpg")
    header["report"] = {"error": np.nan}
    assert np.isnan(load().report["error"])


def test_a_model_of_version_1_can_be_saved_again_and_compressed(tmp_path):
    model, point = cr.load(DATA / "version_1/cpg.npz"), {"depth": 0.033}
    model.save(path := tmp_path / "a.npz")
    store(path, *members(path), compressed=True)
    assert answer(cr.load(path), point) == pytest.approx(answer(model, point), rel=1e-12)


@pytest.mark.skipif(sys.platform != "linux", reason="It caps the address space.")
def test_random_damage_gives_a_model_or_an_input_error():
    script = saved.__file__.replace("saved.py", "fuzz_models.py")
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    printed = subprocess.check_output(
        [sys.executable, script, "250", "0"], env=os.environ | threads
    )
    counts = json.loads(printed)
    assert sum(counts.values()) == 250
    assert len([outcome for outcome in counts if outcome.endswith("refused")]) == 5
    assert "heading: same answer" in counts
