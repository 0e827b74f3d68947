"""Check that each pin of requirements.txt has a wheel for each supported platform and Python.

Run `.venv/bin/python .ci/wheels.py` after changing a pin. It installs nothing. pip looks the pins
up once, in the index that it is configured for, and its log names every file of each package.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import unquote

from packaging import tags
from packaging.requirements import Requirement
from packaging.utils import InvalidWheelFilename, canonicalize_name, parse_wheel_filename

PYTHONS = "3.11", "3.12", "3.13"


def linux(machine: str) -> list[str]:
    """Return the platform tags of glibc 2.28."""
    return [f"manylinux{name}_{machine}" for name in ("2014", *(f"_2_{n}" for n in range(5, 29)))]


def platforms(python: str) -> dict[tuple[str, str], list[str]]:
    """Return the platform tags that each (sys_platform, platform_machine) takes."""
    macos = 15 if python == "3.13" else 14  # no cvxopt has a wheel for 3.13 on an older one
    return {
        ("linux", "x86_64"): linux("x86_64"),
        ("linux", "aarch64"): linux("aarch64"),
        ("darwin", "arm64"): list(tags.mac_platforms((macos, 0), "arm64")),
        ("win32", "AMD64"): ["win_amd64"],
    }


def wheels(pins: list[Requirement]) -> dict[tuple[str, str], set[tags.Tag]]:
    """Return the tags of the wheels of each (name, version)."""
    one_each = {pin.name: f"{pin.name}{pin.specifier}" for pin in reversed(pins)}
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        options = "--quiet", "--no-deps", "--only-binary=:all:", "--dest", folder, "--log", log
        command = sys.executable, "-m", "pip", "download", *options, *one_each.values()
        if (run := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(run.stderr)
        names = set(re.findall(r"/([^/\s]+\.whl)\b", log.read_text("utf-8")))
    found: dict[tuple[str, str], set[tags.Tag]] = {}
    for name in names:
        try:
            package, version, _, own = parse_wheel_filename(unquote(name))
        except InvalidWheelFilename:  # as some very old ones are
            continue
        found.setdefault((package, str(version)), set()).update(own)
    return found


def main() -> int:
    """Print each missing wheel, and return the exit status."""
    lines = (Path(__file__).parents[1] / "requirements.txt").read_text("utf-8").splitlines()
    pins = [Requirement(text) for line in lines if (text := line.partition("#")[0].strip())]
    found, missing = wheels(pins), 0
    targets = [(python, *entry) for python in PYTHONS for entry in platforms(python).items()]
    for python, (system, machine), accepted in targets:
        version, abi = tuple(map(int, python.split("."))), "cp" + python.replace(".", "")
        usable = {
            *tags.cpython_tags(version, [abi], accepted),
            *tags.compatible_tags(version, abi, accepted),
        }
        where = {"sys_platform": system, "platform_machine": machine, "python_version": python}
        for pin in (pin for pin in pins if not pin.marker or pin.marker.evaluate(where)):
            key = canonicalize_name(pin.name), str(pin.specifier).removeprefix("==")
            if usable.isdisjoint(found.get(key, ())):
                missing += 1
                print(f"{pin} has no wheel for {system} {machine}, Python {python}")
    print(f"{len(pins)} pins, {missing} wheels missing")
    return int(missing > 0)


if __name__ == "__main__":
    sys.exit(main())
