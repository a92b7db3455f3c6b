"""Rows of coupled cells, past the size at which the routes for large models begin.

Each cell's answer is that of its textbook model. A cell sees only a state of the one before it,
which changes neither the index nor the order.
"""

import re

import pytest

import prolong

PENDULUM = "x'' = -l*x + (BEFORE - x); y'' = -l*y - 9.81; x^2 + y^2 = 1"
# Name -> the unknowns, of which the first is passed on; the lines; the index and a cell's order.
CELLS = {
    "heat flow": ("T, q", "q = 2*(BEFORE - T); 3*T' = q - 0.1*T", 1, 1),
    "source across a capacitor": (
        "w, v, i",
        "v = sin(t); 1e-6*v' = i - (v - w)/1000; 1e-6*w' = (v + BEFORE - 2*w)/1000",
        2,
        1,
    ),
    "driven mass": ("x, s, F", "s = sin(t); s'' = F + x - s; x'' = s + BEFORE - 2*x", 3, 2),
    "pendulum": ("x, y, l", PENDULUM, 3, 2),
    "pendulum with a guess": ("x, y, l", f"{PENDULUM}; initial: x = 0.6, y = -0.8", 3, 2),
    "inductors in series": ("i, j, w", "0.1*i' = BEFORE - i - w; 0.2*j' = w; i = j", 2, 1),
    "floating capacitor": ("u, v", "u' - v' = BEFORE - u; v' - u' = sin(t) - v", 1, 1),
    "tank": ("h, q", "h' = 0.1*BEFORE + 1 - q; q = sqrt(h); initial: h = 2", 1, 1),
    "fast reaction": ("A, B, r", "A' = BEFORE - A - r; B' = r - B; B = 2*A^2", 2, 1),
    "mass of zero": ("x, f", "0*x'' + x' = f; f = BEFORE - x", 1, 1),
    "masses that cancel": ("x, f", "(0.1 + 0.2)*x'' + x' = f + 0.3*x''; f = BEFORE - x", 1, 1),
    "predator and prey": ("x, y", "x' = x - x*y + BEFORE; y' = x*y - y", 0, 2),
    "constraint stated twice": ("x, y", "x' = y + BEFORE; x = sin(t); 2*x = 2*sin(t)", 2, 0),
    "input as an unknown": ("x, u", "x' = u - x + BEFORE", 0, 1),
    "three differentiators": (
        "x, a, b, c, d",
        "a = sin(t); b = a'; c = b'; d = c'; x' = BEFORE - x + d",
        4,
        1,
    ),
    "five differentiators": (
        "x, a, b, c, d, f, g",
        "a = t^7; b = a'; c = b'; d = c'; f = d'; g = f'; x' = BEFORE - x + g",
        6,
        1,
    ),
    "bead on a parabola": ("x, y, l", "x'' = BEFORE - 2*l*x; y'' = l - 9.81; y = x^2", 3, 2),
    "slope that is zero on the solutions": (
        "x, y, z",
        "z = t; (z - t)*y' + y = x; x' = BEFORE - x",
        1,
        1,
    ),
    "slope that is zero by an identity": (
        "x, y",
        "(sin(t)^2 + cos(t)^2 - 1)*y' + y = x; x' = BEFORE - x",
        1,
        1,
    ),
    "gear": (
        "q, p, w, z, tau",
        "p' = w; q' = z; 0.1*w' = 1 - tau; 2*z' = 3*tau - 50*(q - BEFORE); p = 3*q",
        3,
        2,
    ),
    "diode": (
        "v, u",
        "1e-6*v' = (u - v)/100; (BEFORE + v - 2*u)/100 = 1e-9*(exp(u/0.05) - 1); initial: v = 0.1",
        1,
        1,
    ),
}


def row_of(unknowns, lines):
    """The text, and how many cells it has."""
    names = unknowns.split(", ")
    count, name = 160 // lines.partition("initial")[0].count("=") + 1, rf"\b({'|'.join(names)})\b"
    cells = (
        re.sub(name, rf"\1_{k}", f"unknowns: {unknowns}; {lines}").replace(
            "BEFORE", f"{names[0]}_{k - 1}" if k else "1"
        )
        for k in range(count)
    )
    return "\n".join(cells).replace("; ", "\n"), count


@pytest.mark.parametrize("seed", [0, 7])
@pytest.mark.parametrize("name", CELLS)
def test_a_row_of_cells(name, seed):
    unknowns, lines, index, order = CELLS[name]
    text, count = row_of(unknowns, lines)
    result = prolong.analyze(prolong.parse(text), backend="flint", seed=seed)
    assert (result.index, result.order) == (index, count * order)
    assert len(result.free_initial_values) == result.order
