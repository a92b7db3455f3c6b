"""The Kronecker form, as its degree doubles."""

import itertools

import prolong as library
from measure import model_file, prolong, row, table


def tower(n):
    """A state drives n square roots, each of the one before, so the hypersurface has degree 2^n."""
    names = ["x", *(f"y{k}" for k in range(1, n + 1))]
    roots = [
        f"{new}^2 = {old} + {k}*x + 1" for k, (old, new) in enumerate(itertools.pairwise(names), 1)
    ]
    guess = "initial: " + ", ".join(f"{name} = 1" for name in names)
    return "\n".join([f"unknowns: {', '.join(names)}", f"x' = {names[-1]}", *roots, guess])


def quadrics(n):
    """n equations that are quadratic in each of their unknowns, so the degree is 2^n."""
    roots = [
        f"y{k}^2 + y{k}*y{(k + 1) % n} - y{(k + 1) % n}^2/{k + 3} = x + {k + 2}" for k in range(n)
    ]
    names = ", ".join(f"y{k}" for k in range(n))
    guess = ", ".join(f"y{k} = 1" for k in range(n))
    return "\n".join([f"unknowns: x, {names}", "x' = -y0", *roots, f"initial: x = 1, {guess}"])


def beads(n):
    """n beads on one parabola, joined by springs, so the order is 2n."""
    lines = []
    for k in range(n):
        lines += [
            f"unknowns: x{k}, y{k}, f{k}",
            f"x{k}'' = x{(k + 1) % n} - 2*f{k}*x{k}",
            f"y{k}'' = f{k} - 1",
            f"y{k} = x{k}^2",
            f"initial: x{k} = {k + 1}/10, x{k}' = 0",
        ]
    return "\n".join(lines)


def distance(text, reduced, end=0.2):
    """How far the reduced model's trajectory, mapped back, ends from the model's."""
    model = library.parse(text)
    names = [f"back_{name}" for name in model.unknowns]
    ways = [f"{name} = {old}" for name, old in zip(names, model.unknowns, strict=True)]
    extended = library.parse("\n".join([reduced, f"unknowns: {', '.join(names)}", *ways]))
    ours, theirs = (library.simulate(own, to=end, rtol=1e-9).final for own in (model, extended))
    return max(abs(ours[name] - theirs[f"back_{name}"]) for name in model.unknowns)


def kronecker():
    table(
        "The Kronecker form, on FLINT",
        "Model",
        "Degree",
        "Seconds",
        "Beside the row above",
        "Text, kB",
        "Distance after mapping back",
    )
    for make, sizes in ((tower, (3, 4, 5, 6)), (quadrics, (3, 4, 5, 6)), (beads, (3, 6))):
        before = None
        for size in sizes:
            text = make(size)
            run = prolong("reduce", model_file(text), "--form", "kronecker", "--backend", "flint")
            found = run.answer
            assert (found["index"], found["order"]) == (1, 2 * size if make is beads else 1)
            try:
                apart = f"{distance(text, found['model']):.0e}"
            except library.UnableError:
                apart = "—"
            row(
                f"{make.__name__} {size}",
                1 if make is beads else 2**size,
                run,
                f"{run.seconds / before:.1f}" if before else "",
                f"{len(found['model']) / 1000:.1f}",
                apart,
            )
            before = run.seconds
