"""Which engine wins at which size, and how near `auto` comes. None of these models calibrates."""

from matplotlib.figure import Figure

from families import FAMILIES, katsura
from measure import HERE, model_file, prolong, python, row, table
from prolong_conformance.corpus import SHIPPED

ENGINES = ["flint", "singular", "sympy", "msolve"]
SIZES = {
    "chain": (1, 4, 16, 64, 256),
    "network": (10, 300),
    "amplifier": (30,),
    "disguised": (4,),
    "coupled": (5,),
}
IDEALS = [
    "robertson",
    "hyperbola",
    "pendulum",
    "capacitor-triangle",
    "pendulum-any-gravity",
    "disguised-1",
    "reissig-3",
]
_LIMIT = 10


def _cases():
    for name, sizes in SIZES.items():
        yield from (
            ("analyze", f"{name} {size}", model_file(FAMILIES[name][0](size))) for size in sizes
        )
    yield from (("constraints", name, SHIPPED / f"{name}.dae") for name in IDEALS)
    yield from (("constraints", f"katsura {n}", model_file(katsura(n))) for n in (3, 5, 6, 7))


def main():
    table(
        "Engines by size, as whole processes in seconds",
        "Command",
        "Model",
        *ENGINES,
        "auto",
        "Its choice",
        "auto / best",
    )
    ratios, curves = [], {}
    for command, name, path in _cases():
        runs = {
            engine: prolong(command, path, "--backend", engine, limit=_LIMIT)
            for engine in [*ENGINES, "auto"]
        }
        ratios.append(runs["auto"].seconds / min(runs[engine].seconds for engine in ENGINES))
        chosen = runs["auto"].answer["backend"] if runs["auto"].seconds <= _LIMIT else "—"
        row(command, name, *runs.values(), chosen, f"{ratios[-1]:.2f}")
        if name.startswith(("chain", "katsura")):
            family, size = name.split()
            curves.setdefault(f"{command}, {family} n", {})[int(size)] = runs
    near = sum(ratio <= 1.25 for ratio in ratios)
    print(
        f"\nauto is within 1.25 times the best on {near} of {len(ratios)}, and at worst"
        f" {max(ratios):.2f} times."
    )
    _plot(curves)


def _plot(curves):
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (title, runs) in zip(figure.subplots(1, len(curves)), curves.items(), strict=True):
        for colour, engine in enumerate(ENGINES):
            points = [
                (size, run[engine].seconds)
                for size, run in runs.items()
                if run[engine].seconds <= _LIMIT
            ]
            if points:
                axes.plot(*zip(*points, strict=True), "o-", color=f"C{colour}", label=engine)
        axes.set(
            title=title,
            xlabel="n",
            ylabel="seconds, whole process",
            yscale="log",
            xscale="log" if max(runs) > 50 else "linear",
        )
        axes.legend()
    figure.savefig(HERE.parent / "docs/engines.png", dpi=100)


def singular_start():
    table("Starting Singular", "Way", "Seconds")
    executable = (
        "import prolong; from prolong.interface import Ring;"
        " prolong.backend('singular').groebner([{(1,): 1}], Ring((1,)))"
    )
    binding = (
        "from sage.all__sagemath_singular import *; R = PolynomialRing(QQ, 'x,y');"
        " R.ideal(R.gen()).groebner_basis()"
    )
    row("The executable, which the engine uses", python("-c", executable))
    row("The library binding", python("-c", binding))
