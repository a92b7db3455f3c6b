"""Gröbner bases: each engine beside its library called directly. Usage: bases.py IDEAL WAY"""

import json
import subprocess
import sys
import time
from math import prod

import sympy

import prolong
from measure import HERE, python, row, table
from prolong.interface import Ring
from prolong_conformance.corpus import SHIPPED
from prolong_singular.notation import polynomial_text
from prolong_singular.process import executable

IDEALS = [
    "katsura-5",
    "katsura-6",
    "katsura-7",
    "katsura-8",
    "cyclic-5",
    "cyclic-6",
    "reissig-3",
    "disguised-1",
]
WAYS = ["sympy.groebner", "flint", "Singular", "singular", "msolve"]
_LIMIT = 20


def ideal(name):
    """The generators, as SymPy expressions, and the variables."""
    family, _, size = name.partition("-")
    if family not in ("katsura", "cyclic"):
        expressions = prolong.constraints(
            prolong.load(SHIPPED / f"{name}.dae"), unexpanded=True
        ).to_sympy()
        polynomials, options = sympy.parallel_poly_from_expr(
            [sympy.expand_trig(e) for e in expressions]
        )
        return [p.as_expr() for p in polynomials], options.gens
    n = int(size)
    x = sympy.symbols(f"x:{n + (family == 'katsura')}")
    if family == "cyclic":
        return [sum(prod((x + x)[i : i + k]) for i in range(n)) for k in range(1, n)] + [
            prod(x) - 1
        ], x
    u = {k: x[abs(k)] for k in range(-n, n + 1)}
    return [sum(u.values()) - 1] + [
        sum(u[k] * u.get(m - k, 0) for k in u) - u[m] for m in range(n)
    ], x


def timed(name, way):
    """Only the call is timed. The direct call to Singular prints its basis, as the engine must."""
    expressions, variables = ideal(name)
    polynomials = [sympy.Poly(e, *variables).clear_denoms()[1] for e in expressions]
    given, ring = (
        [{key: int(value) for key, value in p.terms()} for p in polynomials],
        Ring((len(variables),)),
    )
    engine = prolong.backend(way) if way in ("flint", "singular", "msolve") else None
    start = time.perf_counter()
    if engine is not None:
        size = len(engine.groebner(given, ring))
    elif way == "Singular":
        listed = ",".join(polynomial_text(item, ring) for item in given)
        names = ",".join(f"x{k}" for k in range(ring.variables))
        script = f"option(redSB);ring r=0,({names}),dp;ideal i={listed};string(std(i));quit;"
        size = subprocess.check_output([executable(), "-q"], input=script, text=True).count(",") + 1
    else:
        size = len(sympy.groebner(polynomials, order="grevlex").polys)
    return {"seconds": time.perf_counter() - start, "size": size}


def main():
    table(
        "Gröbner bases over Q, degrevlex",
        "Ideal",
        "`sympy.groebner`, s",
        "FLINT engine, s",
        "Singular itself, s",
        "Singular engine, s",
        "msolve engine, s",
        "SymPy / FLINT",
        "Engine / Singular",
        "FLINT / Singular",
    )
    for name in IDEALS:
        answers = {way: [] for way in WAYS}
        # The two ways to Singular differ by less than the noise, so they take turns three times.
        for way in [*WAYS, *["Singular", "singular"] * 2]:
            run = python(HERE / "bases.py", name, way, limit=_LIMIT, repeats=1)
            answers[way] += [run.answer] if run.seconds <= _LIMIT else []
        assert len({answer["size"] for own in answers.values() for answer in own}) == 1
        times = [min((a["seconds"] for a in own), default=None) for own in answers.values()]
        ratios = [
            f"{times[a] / times[b]:.2f}" if times[a] and times[b] else "—"
            for a, b in ((0, 1), (3, 2), (1, 2))
        ]
        row(name, *(f"{seconds:.2f}" if seconds else "—" for seconds in times), *ratios)


if __name__ == "__main__":
    print(json.dumps(timed(*sys.argv[1:])))
