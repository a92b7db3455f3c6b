"""The public surface as data. Run at a release, it writes `surface.json` in that folder.

Usage: surface.py RELEASE
"""

import dataclasses
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import prolong
import prolong.hooks
import prolong.interface

HERE = Path(__file__).parent
INTERFACE = (
    "ComplexField Engine Field INTERFACE_VERSION Jet Polynomial PrimeField Program Rank Ring Row"
    " Scalar Solver UnsupportedError"
)
HOOKS = "Backend ENTRY_POINT_GROUP OPERATIONS hookimpl hookspec prolong_backend"
MODEL = "name unknowns parameters inputs to_sympy to_numpy to_latex"
COMMON = "--backend flint --seed 1 --timeout 60 --memory 2G --explain"
# Between them these use every flag but --scheduler, which needs a cluster.
FIRST_RUNS = [
    f"analyze swing.dae --set g=2 --verify --debug {COMMON}",
    "analyze swing.dae --generic --error-bound 1e-6",
    "analyze line.dae --prove",
    "analyze swing.dae line.dae --jobs 2 --output out.jsonl --resume",
    "analyze conflict.dae --explain",
    "analyze missing.dae",
    f"constraints line.dae --verify {COMMON}",
    "constraints swing.dae --unexpanded --set g=2",
    "compare line.dae --backend flint --backend sympy --seed 1 --timeout 60 --memory 2G -o c.jsonl",
    "conformance --backend flint --corpus corpus --full --only own/* --jobs 2 --seed 1",
    f"complete line.dae --at x=0,y=0 --verify {COMMON}",
    f"eliminate line.dae --keep y --generic --verify {COMMON}",
    f"implicit line.dae --modified --generic --verify {COMMON}",
    f"implies line.dae y=2*t --verify {COMMON}",
    "implies line.dae y=t",
    f"reduce swing.dae --form dummy -o reduced.dae {COMMON}",
    "reduce swing.dae --form kronecker",
    f"init swing.dae --fix x,x' {COMMON}",
    "simulate swing.dae --to 1 --rtol 1e-6 --atol 1e-9 --points 4 --fix x --csv a.csv --plot a.png"
    f" {COMMON}",
    "calibrate --backend sympy --timeout 0.9",
    "new-backend acme",
    "backends",
]
SECOND_RUNS = [
    f"analyze valve.dae --from 0 --certificate made.json {COMMON}",
    "analyze clutch.dae --verify",
    "analyze Plant.mo --model Plant --library lib --set lag.T=3",
    "check swing.dae swing.certificate.json --timeout 60 --memory 2G",
    "check valve.dae swing.certificate.json",
    "constraints swing.dae --budget 1e5",
    "compare clutch.dae --backend flint --backend sympy",
    "implies clutch.dae w1=w2",
    "init valve.dae --from 1",
    "reduce clutch.dae",
    "report clutch.dae -o clutch.html --to 2",
    "simulate clutch.dae --to 2 --from 0.5",
    *(f"{name} clutch.dae --from 2" for name in ("complete", "implicit")),
    "eliminate clutch.dae --keep w1 --from 2",
]
RUNS = {"fdcce1e": FIRST_RUNS, "b3cf8df": SECOND_RUNS}


def command(words, folder):
    return subprocess.run(
        [sys.executable, "-m", "prolong", *words], capture_output=True, text=True, cwd=folder
    )


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def described(item):
    """A function's parameters, or a class's members and the errors that it is one of."""
    if inspect.isfunction(inspect.unwrap(item)):
        return {"parameters": parameters(item)}
    if not inspect.isclass(item) or not item.__module__.startswith("prolong"):
        return {}
    fields = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
    names = [name for name in (*fields, *dir(item)) if name[0] != "_"]
    return {
        "members": {
            name: described(getattr(item, name, None)) if name not in fields else {}
            for name in (set(names) & set(MODEL.split()) if item is prolong.Model else names)
        },
        "errors": [base.__name__ for base in item.__mro__ if base.__name__.endswith("Error")],
    }


def names():
    homes = [(prolong, prolong.__all__), (prolong.interface, INTERFACE.split())]
    return {
        f"{module.__name__}.{name}": described(getattr(module, name))
        for module, listed in [*homes, (prolong.hooks, HOOKS.split())]
        for name in listed
    }


def flags(name):
    return sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", command([name, "-h"], ".").stdout)))


def keys(value, path=""):
    if isinstance(value, dict):
        return {
            found for key in value for found in (path + key, *keys(value[key], f"{path}{key}."))
        }
    return {found for item in value for found in keys(item, path)} if type(value) is list else set()


def outcome(release, line, folder):
    """The exit code and the JSON keys of one command line."""
    shutil.copytree(HERE / release, folder, dirs_exist_ok=True)
    done = command([*line.split(), "--json"], folder)
    found = keys([json.loads(text) for text in done.stdout.splitlines()])
    # Which jobs a calibration finishes depends on the machine.
    return {"exit": done.returncode, "keys": sorted(k for k in found if k[:6] != "costs.")}


if __name__ == "__main__":
    record = {"names": names(), "flags": {}, "runs": {}}
    for line in RUNS[sys.argv[1]]:
        record["flags"][line.split()[0]] = flags(line.split()[0])
        with tempfile.TemporaryDirectory() as folder:
            record["runs"][line] = outcome(sys.argv[1], line, folder)
    groups = (
        f'"{group}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v, sort_keys=True)}" for k, v in items.items())
        + "\n}"
        for group, items in record.items()
    )
    (HERE / sys.argv[1] / "surface.json").write_text("{" + ",\n".join(groups) + "}\n")
