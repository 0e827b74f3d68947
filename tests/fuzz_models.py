"""Damage saved models at random, and load them under a cap on time and memory.

`python tests/fuzz_models.py COUNT SEED` prints the counts of the outcomes, and fails at any but a
model or an InputError. It also fails if damaged bytes, or a wrong shape, give another answer.
"""

import copy
import io
import json
import random
import resource
import signal
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import contactrom as cr
import numpy as np
from saved import answer, every_kind, members, reshaped, store

SECONDS, BYTES = 30, 2**32  # of processor time for one file, and of address space
VALUES = [
    None,
    True,
    0,
    -1,
    2,
    1.5,
    1e308,
    1e-320,
    10**400,
    np.nan,
    np.inf,
    "",
    "x",
    "Rope",
    [],
    {},
]
DTYPES = "f4", "f8", ">f8", "i1", "u8", "i8", "c16", "?", "U3", "S3", "O"


def flipped(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at, count = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 4, 8, 200])
        new = rng.choice([rng.randbytes(count), b"\xff" * count, b"9" * count, b""])
        data[at : at + rng.choice([count, count, count, 0])] = new
    return bytes(data)


def file_bytes(header, arrays, rng):
    return flipped(store(io.BytesIO(), header, arrays, rng.random() < 0.3).getvalue(), rng)


def member_bytes(header, arrays, rng):
    """Damage the start of one member, and give it a valid checksum."""
    out = io.BytesIO()
    with zipfile.ZipFile(store(io.BytesIO(), header, arrays)) as old:
        chosen = rng.choice(old.namelist())
        with zipfile.ZipFile(out, "w") as new:
            for name in old.namelist():
                data = old.read(name)
                new.writestr(
                    name, flipped(data[:140], rng) + data[140:] if name == chosen else data
                )
    return out.getvalue()


def shape(header, arrays, rng):
    name = rng.choice(list(arrays))
    arrays[name] = rng.choice(reshaped(arrays[name]))


def content(header, arrays, rng):
    """Change arrays in a file without `shapes`, which may leave another valid model."""
    del header["shapes"]
    for name in rng.sample(list(arrays), rng.choice([1, 1, 1, 2])):
        array, how = arrays.pop(name).copy(), rng.randrange(7)
        if how == 0:
            continue
        if how == 1:
            array = rng.choice(reshaped(array))
        elif array.dtype.kind == "U":
            array = np.full(array.shape, rng.choice(["", "clustered", "nitsche", "galerkin"]))
        elif how == 2:
            array = array.astype(rng.choice(DTYPES))
        elif array.size:
            odd = [np.nan, np.inf, 1e308, 1e-320] if array.dtype.kind == "f" else [2**31 - 1]
            where = slice(None) if how == 3 else rng.randrange(array.size)
            array.flat[where] = rng.choice([*odd, -1, 0, 1, array.max() + 1, array.max()])
        arrays[name] = array


def _places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list) and key != "shapes":
            yield from _places(node[key])


def heading(header, arrays, rng):
    places = list(_places(header))
    (node, key), (other, name), how = rng.choice(places), rng.choice(places), rng.randrange(8)
    if how == 0:
        del node[key]
    elif how == 1:
        for _ in range(rng.choice([1, 50, 300])):
            node[key] = [node[key]]
    else:
        node[key] = copy.deepcopy(other[name] if how < 4 else rng.choice(VALUES))


class Overdue(BaseException):
    """No handler of Exception can swallow it."""


def _overdue(*_):
    raise Overdue


def outcome(path, expected):
    try:
        model = cr.load(path)
    except cr.InputError:
        return "refused"
    try:
        found = answer(model, expected[0])
    except (cr.InputError, cr.ConvergenceError, ValueError, ArithmeticError):
        return "other model"  # as with a stiffness of 1e308
    return "same answer" if np.array_equal(found, expected[1]) else "other model"


def fuzz(count, seed, folder):
    path, files, counts = folder / "model.npz", [], Counter()
    for model in every_kind().values():
        model.save(path)
        point = model.record.assembled.parameters.middle
        files.append((members(path), (point, answer(cr.load(path), point))))
    for number in range(count):
        rng = random.Random(f"{seed} {number}")
        mutate = rng.choice([file_bytes, member_bytes, shape, content, heading])
        (header, arrays), expected = rng.choice(files)
        header, arrays = copy.deepcopy(header), dict(arrays)
        if (data := mutate(header, arrays, rng)) is None:
            data = store(io.BytesIO(), header, arrays).getvalue()
        path.write_bytes(data)
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        try:
            found = outcome(path, expected)
            assert found != "other model" or mutate not in (file_bytes, shape)
        except BaseException as error:
            error.add_note(f"File {number} of seed {seed}, damaged by {mutate.__name__}.")
            raise
        counts[f"{mutate.__name__}: {found}"] += 1
    signal.setitimer(signal.ITIMER_PROF, 0)
    return dict(sorted(counts.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGPROF, _overdue)
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(fuzz(*map(int, sys.argv[1:]), Path(scratch)), indent=1))
