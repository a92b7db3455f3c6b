"""`analyze` beside structural analysis and beside plain SymPy."""

from engineering import ENGINEERING, ideal_diodes
from families import FAMILIES, chain
from measure import HERE, model_file, prolong, python, row, table
from prolong_conformance.corpus import SHIPPED, load_cases

SIZES = {
    "chain": (100, 1000, 10000),
    "reissig": (100, 1000),
    "amplifier": (20, 200, 2000),
    "disguised": (10, 50),
    "coupled": (5, 10),
    "network": (3000,),
    "grid": (40,),
}
ENGINEERING_SIZES = {
    "power": (100, 1000),
    "fourbars": (75, 750),
    "column": (50, 500),
    "diodes": (16, 50),
    "rigid": (20, 200),
    "truss": (75, 750),
    "necklace": (75, 750),
}
LARGE_SIZES = {
    "power": (1200, 12000),
    "fourbars": (750, 7500),
    "column": (500, 5000),
    "diodes": (54, 170),
    "rigid": (180, 1800),
    "truss": (750, 7500),
    "necklace": (750, 7500),
}


def _beside_the_baseline(text, right):
    path, count = model_file(text), sum(":" not in line for line in text.splitlines())
    ours, base = prolong("analyze", path, limit=300), python(HERE / "structural.py", path)
    assert (ours.answer["index"], ours.answer["order"]) == right, text[:80]
    return path, count, ours, base


def families():
    table(
        "Against structural analysis",
        "Model",
        "Equations",
        "Prolong, s",
        "MB",
        "Baseline, s",
        "Ratio",
        "Baseline's answer",
    )
    for name, sizes in SIZES.items():
        make, answer = FAMILIES[name]
        for size in sizes:
            _, count, ours, base = _beside_the_baseline(make(size), answer(size))
            verdict = "right" if tuple(base.answer.values()) == answer(size) else "wrong"
            row(
                f"{name} {size}",
                count,
                ours,
                f"{ours.megabytes:.0f}",
                base,
                f"{ours.seconds / base.seconds:.1f}",
                verdict,
            )


def plain_sympy():
    table(
        "Against plain SymPy, within a minute",
        "Model",
        "Plain SymPy, s",
        "FLINT engine, s",
        "Ratio",
    )
    for size in range(1, 100):
        path = model_file(chain(size))
        theirs, ours = (
            python(HERE / "plain_sympy.py", path, limit=60),
            prolong("analyze", path, "--backend", "flint"),
        )
        if theirs.seconds > 60:
            row(f"chain {size}", theirs, ours, f"over {60 / ours.seconds:.0f}")
            return
        assert theirs.answer == ours.answer["mu"]
        row(f"chain {size}", theirs, ours, f"{theirs.seconds / ours.seconds:.0f}")


def corpus():
    table(
        "The corpus", "Engine", "Slowest case with a recorded mu", "Its time, s", "Conformance, s"
    )
    cases = [
        case for case in load_cases(SHIPPED) if "mu" in case.record and "generic" not in case.record
    ]
    for engine in ("flint", "singular", "sympy"):
        runs = {
            case.name: prolong("analyze", case.path, "--backend", engine, repeats=1)
            for case in cases
        }
        assert all(runs[case.name].answer["mu"] == case.record["mu"] for case in cases)
        slowest = max(runs, key=runs.get)
        row(engine, slowest, runs[slowest], prolong("conformance", "--backend", engine, limit=300))


def engineering():
    """About 3,000 equations, and a tenth of that."""
    table(
        "Engineering models",
        *("Model", "Equations", "Guarantee", "`analyze`, s", "MB", "Baseline, s", "Ratio"),
    )
    for name, sizes in ENGINEERING_SIZES.items():
        make, answer = ENGINEERING[name]
        for size in sizes:
            _, count, ours, base = _beside_the_baseline(make(size), answer(size))
            row(
                *(f"{name} {size}", count, ours.answer["guarantee"]["kind"], ours),
                *(f"{ours.megabytes:.0f}", base, f"{ours.seconds / base.seconds:.1f}"),
            )


def large():
    """Each beside a tenth of its size. The diode mesh has n^2 equations."""
    table(
        "Large models",
        *("Model", "Equations", "`analyze`, s", "MB", "Baseline, s", "Ratio"),
        *("Time beside a tenth", "Memory beside a tenth"),
    )
    for name, sizes in LARGE_SIZES.items():
        make, answer = (FAMILIES | ENGINEERING)[name]
        tenth, (_, count, ours, base) = (_beside_the_baseline(make(n), answer(n)) for n in sizes)
        row(
            *(f"{name} {sizes[1]}", count, ours, f"{ours.megabytes:.0f}", base),
            f"{ours.seconds / base.seconds:.1f}",
            f"{ours.seconds / tenth[2].seconds:.1f}",
            f"{ours.megabytes / tenth[2].megabytes:.1f}",
        )


def million():
    """The limit is 6 GB here."""
    table("A million equations", "Step", "Seconds", "MB")
    path, options = model_file(chain(333_334)), {"limit": 900, "repeats": 1, "memory": 6 * 2**30}
    read = "import gc, sys, prolong; gc.disable(); prolong.load(sys.argv[1])"
    for name, run in (
        ("The baseline", python(HERE / "structural.py", path, **options)),
        ("Reading", python("-c", read, path, **options)),
        ("`analyze`", prolong("analyze", path, **options)),
    ):
        row(name, run, f"{run.megabytes:.0f}")
    assert (run.answer["index"], run.answer["order"]) == FAMILIES["chain"][1](333_334)


def modes():
    table("Analysis by mode", "Ideal diodes", "By mode, s", "One mode, s", "Ratio", "Other classes")
    for size in (5, 50):
        by_mode, one = (
            prolong("analyze", model_file(ideal_diodes(size, f))) for f in (False, True)
        )
        assert by_mode.answer["order"] == one.answer["order"] == size
        ratio = f"{by_mode.seconds / one.seconds:.1f}"
        row(size, by_mode, one, ratio, len(by_mode.answer["modes"]))


def certificates():
    table("Certificates", "Model", "With `--certificate`, s", "`check`, s", "Baseline, s", "Ratio")
    for name, size in (("chain", 1000), ("power", 1000)):
        path = model_file((FAMILIES | ENGINEERING)[name][0](size))
        made = prolong("analyze", path, "--certificate", f"{path}.json")
        checked, base = prolong("check", path, f"{path}.json"), python(HERE / "structural.py", path)
        assert checked.answer["valid"]
        row(f"{name} {size}", made, checked, base, f"{checked.seconds / base.seconds:.1f}")
