"""`simulate` beside OpenModelica's generated C, in CPU seconds.

Usage: running.py library REFERENCES [SEED [COUNT]] | scalable | sweep, with the standard library
and casella/ScalableTestSuite on MODELICAPATH. `library` takes a seeded sample of the examples, and
those that are named below. Both tools get the model's own tolerance or 1e-6, and give 500
intervals.
"""

import json
import re
import sys
import tempfile
from math import inf
from pathlib import Path
from random import Random
from statistics import median

import numpy as np
from scipy.io import loadmat

import library
import openmodelica
import prolong
from measure import limited, row, table

NAMED = ("CoupledClutches", "ChuaCircuit", "IMC_Inverter", "FullRobot")
CLUTCHES = "Modelica.Mechanics.Rotational.Examples.CoupledClutches"
# Only an executable that needs this long is compared.
LEAST = 0.1
GRID = "Electrical.DistributionSystemDC.ScaledExperiments.DistributionSystemModelica"
SCALABLE = (
    "Electrical.TransmissionLine.ScaledExperiments.TransmissionLineModelica_N_1280",
    "Thermal.HeatConduction.ScaledExperiments.OneDHeatTransferTT_Modelica_N_1280",
    "Mechanical.FlexibleBeam.ScaledExperiments.FlexibleBeamModelica_N_32",
    f"{GRID}_N_40_M_40",
)


def ours(name, *options, limit=120):
    """The CPU seconds and the megabytes of the whole process with its workers, and its last
    line."""
    with tempfile.TemporaryFile("w+") as output:
        command = [sys.executable, "-m", "prolong", "simulate", name, "--json", *options]
        seconds, usage = limited(command, limit, 6 * 2**30, stdout=output)
        output.seek(0)
        lines = output.read().splitlines()
    if seconds == inf:
        return inf, 0, {"seconds": {"integrate": inf}}
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads(lines[-1])


def _tolerance(folder):
    text = Path(folder, "model_init.xml").read_text()
    return re.search(r'<DefaultExperiment[^>]*\btolerance\s*=\s*"([^"]+)"', text)[1]


def _their_final(folder):
    """From the result file, whose format is Dymola's."""
    result = loadmat(Path(folder, "model_res.mat"), chars_as_strings=False)
    names = ["".join(column).rstrip("\0 ") for column in result["name"].T]
    places = zip(names, result["dataInfo"].T, strict=True)
    last = result["data_2"][:, -1]
    return {k: np.sign(at) * last[abs(at) - 1] for k, (part, at, *_) in places if part == 2}


def _errors(name, references, folder, final):
    """Of each tool: the largest at the end of a published signal, as a share of its peak."""
    signals = library.reference(references, name)
    if signals is None:
        return "", ""
    source = prolong.load(name).source
    finals = {source.spelled(key): value for key, value in final.items()}, _their_final(folder)
    shared = [k for k, own in signals.items() if k in finals[0] and k in finals[1] and own.any()]
    errors = (
        [abs(own[k] - signals[k][-1]) / np.abs(signals[k]).max() for k in shared] for own in finals
    )
    return [f"{max(own, default=0):.0e}" for own in errors]


def examples(references, seed="0", count="60"):
    names = sorted(library.published_states(references))
    named = [name for name in names if name.rpartition(".")[2] in NAMED]
    Random(int(seed)).shuffle(names)
    columns = ("Its build", "Its run", "Integration", "Whole", "Ratio", "Whole ratio")
    table("The library", "Example", *columns, "Our error", "Its error")
    ratios = []
    for name in dict.fromkeys(named + names[: int(count)]):
        folder, build = openmodelica.built(name)
        run = openmodelica.run(folder) if build < inf else inf
        if LEAST <= run < inf or name in named:
            whole, _, result = ours(name, "--rtol", _tolerance(folder), limit=60)
            own = result["seconds"]["integrate"]
            ratios += [(own / run, whole / (build + run))] if run >= LEAST else []
            errors = _errors(name, references, folder, result["final"]) if whole < inf else ("", "")
            figures = build, run, own, whole, own / run, whole / (build + run)
            short = name.split(".")
            row(f"{short[2]}.{short[-1]}", *(f"{figure:.2f}" for figure in figures), *errors)
    for title, own in zip(("Integration", "Whole"), zip(*ratios, strict=True), strict=True):
        print(f"{title}, over {len(own)}: median {median(own):.2f}, largest {max(own):.2f}")


def scalable():
    table("ScalableTestSuite", "Model", "Its build", "Its run", "Prolong", "MB", "Ratio")
    for short in SCALABLE:
        name = f"ScalableTestSuite.{short}"
        folder, build = openmodelica.built(name)
        run = openmodelica.run(folder) if build < inf else inf
        whole, megabytes, _ = ours(name, *(["--rtol", _tolerance(folder)] if build < inf else []))
        figures = f"{build:.1f}", f"{run:.1f}", f"{whole:.1f}", f"{megabytes:.0f}"
        row(short.rpartition(".")[2], *figures, f"{whole / (build + run):.2f}")
    for size in (56, 112):
        whole, megabytes, _ = ours(f"ScalableTestSuite.{GRID}_N_{size}_M_{size}", limit=300)
        row(
            f"{GRID.rpartition('.')[2]}_N_{size}_M_{size}",
            "",
            "",
            f"{whole:.1f}",
            f"{megabytes:.0f}",
            "",
        )


def sweep(count=1000):
    folder, _ = openmodelica.built(CLUTCHES)
    values = [f"{value:.6g}" for value in np.linspace(0.5, 2, count)]
    theirs = sum(openmodelica.run(folder, f"-override=J1.J={value}") for value in values)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "J.csv").write_text("\n".join(["J1.J", *values]))
        options = "--sweep", Path(scratch, "J.csv"), "--rtol", _tolerance(folder), "--jobs", 1
        whole, _, _ = ours(CLUTCHES, *options)
    table("A sweep", "Runs", "Prolong", "Its executable", "Ratio")
    row(count, f"{whole:.1f}", f"{theirs:.1f}", f"{whole / theirs:.2f}")


if __name__ == "__main__":
    parts = {"library": examples, "scalable": scalable, "sweep": sweep}
    if sys.argv[1:2] and openmodelica.EXECUTABLE:
        parts[sys.argv[1]](*sys.argv[2:])
    else:
        sys.exit(__doc__ if openmodelica.EXECUTABLE else "OpenModelica was not found. Set OMC.")
