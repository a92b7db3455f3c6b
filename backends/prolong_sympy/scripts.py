"""A call as a program that needs SymPy alone."""

from collections.abc import Sequence
from typing import Any

from prolong.interface import Polynomial, Ring


def script(operation: str, arguments: Sequence[Any]) -> tuple[str, str] | None:
    """For the operations that SymPy itself has a function for."""
    if operation == "rank" and arguments[1].prime:
        rows = arguments[0].rows()
        columns = sorted({column for row in rows for column in row})
        table = [[row.get(column, 0) for column in columns] for row in rows]
        lines = [
            "from sympy import GF",
            "from sympy.polys.matrices import DM",
            f"print(DM({table}, GF({arguments[1].prime})).transpose().rref()[1])",
        ]
    elif operation == "factor" and (prime := arguments[1].prime):
        dense = [[f.get((k,), 0) for k in range(max(f)[0], -1, -1)] for f in arguments[0]]
        lines = [
            "from sympy import ZZ",
            "from sympy.polys.galoistools import gf_factor",
            f"print([gf_factor(ZZ.map(item), {prime}, ZZ) for item in {dense}])",
        ]
    elif operation in ("groebner", "eliminate", "factor"):
        lines = _on_polynomials(operation, *arguments)
    else:
        return None
    return ".py", "\n".join(lines) + "\n"


def _on_polynomials(operation: str, polynomials: Sequence[Polynomial], ring: Ring) -> list[str]:
    names = [f"x{k}" for k in range(ring.variables)] + [f"a{k}" for k in range(ring.parameters)]
    texts = (
        " + ".join(
            "*".join([f"({value})", *(f"{n}**{k}" for n, k in zip(names, key, strict=True) if k)])
            for key, value in item.items()
        )
        or "0"
        for item in polynomials
    )
    variables = ", ".join(names[: ring.variables])
    options = variables + (f", modulus={ring.prime}" if ring.prime else "")
    blocks, start = [], 0
    for size in ring.blocks:
        blocks.append(f"(grevlex, lambda m: m[{start}:{start + size}])")
        start += size
    return [
        "from sympy import factor_list, groebner, symbols",
        "from sympy.polys.orderings import ProductOrder, grevlex",
        f"{', '.join(names)}, = symbols('{' '.join(names)},')",
        f"given = [{', '.join(texts)}]",
        f"print([factor_list(item, {options}) for item in given])"
        if operation == "factor"
        else f"print(groebner(given, {options}, order=ProductOrder({', '.join(blocks)})).exprs)",
    ]
