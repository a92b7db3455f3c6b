"""Index and order belong to the system, and not to the way it is written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import prolong
from soak import guided_verdict, verdict

# First-order equations in {0}, {1}, ..., with index and order from the corpus.
SYSTEMS = [
    (
        [
            "{0}' - {2}",
            "{1}' - {3}",
            "{2}' - {4}*{0}",
            "{3}' - {4}*{1} + 9.81",
            "{0}^2 + {1}^2 - 1",
        ],
        3,
        2,
    ),
    (["{3}*{1}' + {0}", "{3}*{2}' + {1}", "{3}*{3}' + {2}", "{3}"], 1, 0),
    (["{0} - {1}", "{0}' - 1 - {0}^2", "{2}'*(sin({0}) - sin({1})) + {2}"], 1, 1),
    (["{0}*{1}", "{1}' + {1} - {0} - 1"], 1, 1),
    (["{0} - t*{1} - t^3", "{0}' - t*{1}' - 1"], 2, 0),
    (["{0}' - {1} - cos(t)", "(sin(2*{0}) - 2*sin({0})*cos({0}))*{1}' + {0} - sin(t)"], 2, 0),
]
systems = st.sampled_from(SYSTEMS)


def check(system, names, values, rows):
    """`values` stand for the unknowns, and each row combines the equations."""
    equations = [equation.format(*(f"({value})" for value in values)) for equation in system[0]]
    lines = [
        " + ".join(f"{k}*({e})" for k, e in zip(row, equations, strict=True) if k) + " = 0"
        for row in rows
    ]
    result = prolong.analyze(prolong.parse("\n".join([f"unknowns: {', '.join(names)}", *lines])))
    assert (result.index, result.order) == system[1:]


def identity(n):
    return [[int(i == j) for j in range(n)] for i in range(n)]


@st.composite
def invertible(draw, n):
    rows = identity(n)
    for _ in range(draw(st.integers(1, 2 * n))):
        (a, b, *_), factor = draw(st.permutations(range(n))), draw(st.integers(-4, 4))
        rows[a] = [x + factor * y for x, y in zip(rows[a], rows[b], strict=True)]
    return rows


@given(systems, st.data())
def test_renaming_reordering_and_scaling(system, data):
    n = len(system[0])
    names = data.draw(st.permutations(["E", "I", "lambda", "x_1", "θ"]))[:n]
    scales = data.draw(
        st.lists(st.sampled_from([1, -3, "1e-30", 2**61 - 1, "pi"]), min_size=n, max_size=n)
    )
    rows = [
        [scale if one else 0 for one in row] for scale, row in zip(scales, identity(n), strict=True)
    ]
    check(system, data.draw(st.permutations(names)), names, data.draw(st.permutations(rows)))


@given(systems, st.data())
def test_a_linear_change_of_the_equations(system, data):
    names = [f"x{k}" for k in range(len(system[0]))]
    check(system, names, names, data.draw(invertible(len(names))))


@given(systems, st.data())
def test_a_linear_change_of_the_unknowns_and_the_equations(system, data):
    names = [f"z{k}" for k in range(len(system[0]))]
    change = data.draw(invertible(len(names)))
    values = [
        " + ".join(f"{k}*{name}" for k, name in zip(row, names, strict=True) if k) for row in change
    ]
    check(system, names, values, data.draw(invertible(len(names))))


# 11 to 6672 have a component of higher order that a draw can miss. 421 has a degenerate block,
# 987 has coefficients that swell, and 2048 has its root far from every start.
@pytest.mark.parametrize("seed", [*range(100, 130), 11, 29, 260, 755, 6672, 421, 987, 2048])
def test_a_slice_of_the_soak(seed):
    assert verdict(
        seed, "flint" if seed % 10 else ("sympy", "singular")[seed // 10 % 2]
    ).startswith("right")


# 75, 2923 and 3663 start on the lesser factor of a hidden product. 3697 has a surplus row at rest.
@pytest.mark.parametrize("seed", [*range(1, 40, 2), 75, 159, 173, 337, 619, 693, 2923, 3663, 3697])
def test_a_slice_of_the_soak_with_a_guess(seed):
    assert guided_verdict(seed, "flint") == "right"
