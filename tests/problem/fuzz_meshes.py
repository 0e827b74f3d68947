"""Mutate mesh files with a seeded generator. Each must give a mesh or an InputError.

Usage: python tests/problem/fuzz_meshes.py FIRST_SEED COUNT FILE...
The memory and each read's processor time are capped, so it needs a Unix.
"""

import faulthandler
import json
import random
import re
import resource
import shutil
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import contactrom as cr
import h5py
import numpy as np

SECONDS, BYTES = 20, 2**31
WORDS = [
    *b"0 1 2 3 4 9 -1 15 0.5 1e308 1e-320 nan inf 100000000 2147483648 999999999999999999".split(),
    *b'x " . , * ** $ = S1 S5 S6 SPOS E2 all body GEN INPUT=mesh S4 S8 C3D4 CPS3 T2D2 B31'.split(),
    *(b"", b"9" * 19, b"9" * 5000, b"\xff", b"\0", "²".encode(), b"\n", b"\n*NSET,NSET=all\n"),
]


def mutate_bytes(data, rng):
    if not data:
        return data
    at, how = rng.randrange(len(data)), rng.randrange(10)
    if how == 0:
        return data[:at] if rng.random() < 0.3 else data[:at] + data[at + rng.randrange(1, 9) :]
    if how == 1 or (b"\0" in data[:200] and how < 8):
        new = rng.choice([rng.randbytes(1), bytes([rng.randrange(20)]), b"\xff" * 4, bytes(4)])
        return data[:at] + new + data[at + len(new) :]
    parts = data.splitlines(keepends=True) if how < 5 else re.split(rb"([\s,=]+)", data)
    i, j = rng.randrange(len(parts)), rng.randrange(len(parts))
    if how == 2:
        del parts[i]
    elif how == 3:
        parts.insert(i, parts[j])
    elif how == 4:
        parts[i], parts[j] = parts[j], parts[i]
    else:
        parts[i - i % 2] = parts[j - j % 2] if how < 7 else rng.choice(WORDS)
    return b"".join(parts)


def mutate_hdf(path, rng):
    """Change what a MED file holds, and leave it a sound HDF5 file."""
    with h5py.File(path, "r+") as file:
        names = []
        file.visit(names.append)
        if not names:
            return
        item, how = file[name := rng.choice(names)], rng.randrange(5)
        number = rng.choice([0, 1, 2, 3, 5, -1, -2, 100, 2**31 - 1])
        if how == 0 and item.attrs:
            item.attrs[rng.choice(list(item.attrs))] = number
        elif not isinstance(item, h5py.Dataset) or not 0 < item.size < 1e6:
            if how == 1:
                del file[name]
        else:
            values, attrs = item[()], dict(item.attrs)
            del file[name]
            if how == 1:
                item = file.create_dataset(name, (10**11,), values.dtype, chunks=True)
            elif how == 2:
                item = file.create_dataset(name, data=rng.choice([values[1:], values[None]]))
            else:
                values.flat[rng.randrange(values.size)] = np.array(number).astype(values.dtype)
                item = file.create_dataset(name, data=values)
            item.attrs.update(attrs)


def outcome(path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            mesh = cr.read_mesh(path)
        except cr.InputError as error:
            assert path.name in str(error) and "MemoryError" not in str(error)
            return "refused"
    assert mesh.nelements and np.isfinite(mesh.p).all()
    sizes = {"subdomains": mesh.nelements, "boundaries": mesh.nfacets, "node_sets": len(mesh.p.T)}
    for kind, size in sizes.items():
        assert all(((found >= 0) & (found < size)).all() for found in getattr(mesh, kind).values())
    return "read"


def main(first, count, *files):
    if sys.platform == "linux":
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + BYTES,) * 2)
    faulthandler.enable()
    counts, folder = Counter(), Path(tempfile.mkdtemp())
    for seed in range(int(first), int(first) + int(count)):
        rng, source = random.Random(seed), Path(files[seed % len(files)])
        path = folder / "mesh"
        shutil.copyfile(source, path)
        within = source.suffix == ".med" and rng.random() < 0.7
        for _ in range(rng.choice([1, 1, 1, 2, 4])):
            if within:
                mutate_hdf(path, rng)
            else:
                path.write_bytes(mutate_bytes(path.read_bytes(), rng))
        signal.setitimer(signal.ITIMER_PROF, SECONDS)  # ends the process, and leaves the file
        try:
            counts[outcome(path)] += 1
        except Exception:
            counts["failed"] += 1
            print(f"Seed {seed}, {source.name}: {traceback.format_exc(-2)}", file=sys.stderr)
    shutil.rmtree(folder)
    print(json.dumps(counts))
    return counts["failed"] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
