"""Aliases are taken out of a large model, and every figure stays that of the model as written."""

import re

import pytest

import prolong

# The equations of one cell, in which a and b are aliases of x, and c one of y.
CELLS = {
    "an ODE": ("x' = -a + b^2; y' = c", 1, 2),
    "index 2": ("x' = c; a - b = t", 2, 0),
    "a cubic loop": ("x' = c; y^3 + c = b", 1, 1),
    "aliases that cancel": ("x' + y' = a; 2*x' + 2*y' = a + b + c", 1, 1),
    "a dependent equation": ("x' = c; a - b = 2*x - 1", 1, 1),
}


@pytest.mark.parametrize("name", CELLS)
def test_the_figures_are_those_as_written(name):
    cell, index, order = CELLS[name]
    text = f"unknowns: x, y, a, b, c; a = x; b = 1 - a; c = 2*y; {cell}".replace("; ", "\n")
    own = prolong.parse("\n".join(re.sub(r"\b[xyabc]\b", rf"\g<0>{k}", text) for k in range(70)))
    lean, written = prolong.analyze(own), prolong.analyze(own, explain=True)
    assert (lean.index, lean.order) == (index, 70 * order)
    assert lean.invariants() == written.invariants()
    assert lean.structural_index == written.structural_index
