"""The worked examples and algorithms of [PS], on every engine."""

import pytest

import prolong
from prolong.completion.prolongation import Completion
from prolong.expressions.calculus import derivative
from prolong.reports.expressions import Expressions
from prolong.solutions.system import System
from prolong_conformance.answers import same_ideal
from prolong_conformance.corpus import SHIPPED, load_cases
from support import case, model


def test_ps_hyperbola(backend):
    result = prolong.complete(case("hyperbola"), backend=backend)
    assert (result.algebraic_index, result.essential_degree, result.constraints) == (
        0,
        2,
        ("9*x^2 - 4*y^2 - 36",),
    )
    (chart,) = result.charts
    assert (chart.condition, dict(chart.field)) == ("2*y^2 + 27", {"x'": "2*y/3", "y'": "3*x/2"})
    assert "y'^2 - y^2 - 9" in result.essential_basis


def test_ps_quasilinear(backend):
    """The scan garbles this example's equations. The case has its stated constraints and field."""
    (chart,) = prolong.complete(case("ps-twisted-cubic"), backend=backend).charts
    assert dict(chart.field) == {"z1'": "z1", "z2'": "2*z2", "z3'": "3*z3"}


def test_ps_underdetermined(backend):
    result = prolong.complete(case("ps-underdetermined"), backend=backend)
    assert (result.algebraic_index, result.unconstrained, result.underdetermined) == (0, True, True)
    fixed = prolong.complete(
        prolong.parse(str(case("ps-underdetermined")) + "x' = 1"), backend=backend
    )
    (chart,) = fixed.charts
    assert (fixed.underdetermined, chart.field["z'"]) == (False, "-x^3 + x^2*y - x*y - x + y")


def test_two_charts_where_one_will_not_do():
    """x·x' = x·z and y·x' = y·z fix x' wherever x or y is not zero."""
    result = prolong.complete(model("x, y, z", "x*x' = x*z; y*x' = y*z; y' = 0; z' = 1"))
    assert sorted(chart.condition for chart in result.charts) == ["x", "y"]


@pytest.mark.parametrize(
    ("at", "verdict"),
    [
        ("z1=2,z2=4,z3=8", "unique"),
        ("z1=2,z2=4,z3=9", "none"),
        ({"z1": 0, "z2": 0, "z3": 0}, "undecided"),
    ],
)
def test_existence_and_uniqueness(at, verdict):
    assert prolong.complete(case("ps-twisted-cubic"), at=at).at_point == verdict


NOT_RADICAL = ("double-root", "components/plane-and-line")
PRIME = [
    item
    for item in load_cases(SHIPPED)
    if item.record.get("constraints") and "components" not in item.record
]


@pytest.mark.parametrize("item", PRIME, ids=lambda item: item.name)
def test_completion_equals_prolonging_and_eliminating(item):
    """The second route is Theorem 17 of [DJS]: sigma prolongations, then one elimination."""
    original = prolong.load(item.path)
    if original.graph.functions(original.equations) or item.name in NOT_RADICAL:
        pytest.skip("Theorem 17 is for prime polynomial systems")
    system = System.of(original, prolong.backend("singular"), 0, "singular")
    sigma = prolong.analyze(original).sigma
    prolonged = system.with_equations(
        [derivative(system.graph, e, k) for k in range(sigma) for e in system.equations]
    )
    completion = Completion(prolonged, original.highest_order)
    ideal = completion._explicit(completion.given)
    basis = completion.algebra.eliminate(ideal, completion.eliminated(ideal))
    texts = Expressions(
        original, system.graph, [completion.node(element) for element in basis]
    ).texts()
    assert same_ideal(
        original, prolong.complete(original, backend="singular").constraints, texts, "singular"
    )


@pytest.mark.parametrize(
    ("change", "name", "index", "order"),
    [
        (prolong.to_first_order, "pendulum", 3, 2),
        (prolong.to_autonomous, "prescribed-motion", 3, 1),
        (prolong.to_polynomial, "diode", 1, 2),
        (prolong.to_polynomial, "rational-constraint", 1, 1),
        (prolong.to_quasilinear, "clairaut", 1, 1),
    ],
)
def test_transformations(change, name, index, order):
    changed = prolong.parse(str(change(case(name))))
    result = prolong.analyze(changed)
    assert (result.sigma, result.order, changed.highest_order) == (index, order, 1)
    assert len(changed.unknowns) > len(case(name).unknowns)
