import pytest

import prolong
from families import FAMILIES, chain
from prolong.solutions import system
from support import case, model


def figures(result):
    return result.index, result.order


def test_the_pendulum_by_proof(backend):
    result = prolong.analyze(case("pendulum"), backend=backend, prove=True)
    assert (result.index, result.sigma, result.order, result.mu) == (3, 4, 2, (0, 1, 2, 3, 4, 4))
    assert (result.guarantee.kind, result.backend, result.free_initial_values) == (
        "proved",
        backend,
        ("x", "x'"),
    )


@pytest.mark.parametrize(
    ("name", "components"),
    [("two-families", [(1, 1), (2, 0)]), ("singular-solution", [(0, 1), (1, 0)]),
    ("campbell-gear", [(1, 0)]),
     ("hyperbola", [(1, 1)]), ("trigonometric-identity", [(2, 0)]), ("reissig-3", [(1, 3)])],
)  # fmt: skip
def test_the_proof_finds_each_component(name, components):
    assert list(map(figures, prolong.analyze(case(name), prove=True).components)) == components


@pytest.mark.parametrize(
    ("family", "size"),
    [
        ("chain", 200),
        ("disguised", 10),
        ("coupled", 5),
        ("reissig", 100),
        ("amplifier", 20),
        ("network", 60),
        ("grid", 9),
    ],
)
def test_families(family, size):
    make, answer = FAMILIES[family]
    result = prolong.analyze(prolong.parse(make(size)))
    assert figures(result) == answer(size)
    assert len(result.free_initial_values) == result.order


@pytest.mark.parametrize(
    "zero",
    [
        "sin(x)^2 + cos(x)^2 - 1", "cosh(x)^2 - sinh(x)^2 - 1", "tan(atan(x)) - x",
        "exp(log(x)) - x",
        "atan(x) + atan(1/x) - pi/2", "sqrt(2)*sqrt(3) - sqrt(6)", "sin(pi/6) - 1/2",
        "2^x*2^x - 4^x",
        "exp(x + 1) - exp(1)*exp(x)", "sqrt(x^2) - x", "log(2*t) - log(2) - log(t)",
        "sin(x + pi) + sin(x)",
        "x^(1/3)*x^(1/6) - sqrt(x)", "tanh(x) - (exp(2*x) - 1)/(exp(2*x) + 1)",
        "sin(x*(t + 1)) - sin(x*t + x)",
    ],
)  # fmt: skip
def test_a_coefficient_that_is_zero_and_one_that_nearly_is(zero):
    for extra, expected in (("", (1, 1)), (" + 1e-50", (0, 2))):
        assert (
            figures(
                prolong.analyze(
                    model("x, z", f"x' = 1; ({zero}{extra})*z' + z = 0; initial: x = 1")
                )
            )
            == expected
        )


def test_the_guess_picks_the_branch_of_a_root():
    lines = "x' = 1; (sqrt(x^2) - x)*z' + z = 0; initial: x = -1"
    assert figures(prolong.analyze(model("x, z", lines))) == (0, 2)


@pytest.mark.parametrize(
    "lines",
    [
        "x = 1; y = 2; 1 = 2",
        "exp(x) = 0; y = 1",
        "x = 0; y' = 1/x",
        "x^2/x = 0; y = 1",
        "x = sin(t); x = cos(t); y = 0",
        "x*y = 1; x' = x; y' = y",
    ],
)
def test_no_solution(lines):
    with pytest.raises(prolong.NoSolutionError):
        prolong.analyze(model("x, y", lines))


def test_a_conflict_inside_a_large_model():
    with pytest.raises(prolong.NoSolutionError):
        prolong.analyze(prolong.parse(chain(200) + "x7' = 1\nx7' = 2"))


@pytest.mark.parametrize("extra", ["x1^2 + y1^2 = 1", "x1*x1' + y1*y1' = 0"])
def test_a_repeated_constraint_changes_no_solution(extra):
    result = prolong.analyze(prolong.parse(chain(20) + extra))
    assert (result.order, result.differential_dimension) == (40, 0)


@pytest.mark.parametrize("lines", ["u*v = 0\nv' + v = u + 1", "u'^2 = 4*u\nv' = 0*v"])
def test_components_inside_a_large_model(lines):
    result = prolong.analyze(prolong.parse(chain(10) + "unknowns: u, v\n" + lines))
    assert [result.order - component.order for component in result.components] == [0, 1]


@pytest.mark.parametrize(
    ("guess", "expected", "picked"),
    [("x = -1", (2, 0), True), ("y = 3", (1, 1), True), ("x = 0, y = 0", (1, 1), True)],
)
def test_the_guess_picks_the_component(guess, expected, picked):
    result = prolong.analyze(model("x, y", f"x*y = 0; y' + y = x + 1; initial: {guess}"))
    assert (figures(result), result.picked_by_initial) == (expected, picked)


def test_roots_on_different_components():
    result = prolong.analyze(model("x, y, z", "x^2 = 2; y^2 = 2; (x - y)*z' + z = 0"), prove=True)
    assert sorted(map(figures, result.components)) == [(1, 0), (1, 1)]


def test_a_multiple_root_that_no_factor_shows_is_unable():
    with pytest.raises(prolong.UnableError, match="not reduced"):
        prolong.analyze(model("x, y", "x^2 + y^2 = 1; (x - 3)^2 + (y - 4)^2 = 16"))


def test_many_square_roots_have_a_modular_witness():
    tanks = "; ".join(
        f"h{k}' = sqrt(h{k - 1} - h{k}) - sqrt(h{k} - h{k + 1})" for k in range(1, 60)
    )
    result = prolong.analyze(
        model(", ".join(f"h{k}" for k in range(1, 60)), f"parameters: h0 = 9, h60 = 0; {tanks}")
    )
    assert (*figures(result), result.guarantee.kind) == (0, 59, "probable")


def test_an_unlucky_prime_is_outvoted(monkeypatch):
    """Modulo 1000003 the two rows are equal, though the prime divides no number of the model."""
    primes, usual = [1000003], system.random_prime
    monkeypatch.setattr(
        system, "random_prime", lambda *given: primes.pop() if primes else usual(*given)
    )
    result = prolong.analyze(model("x, y", "x' + y' = x; x' + 1000004*y' = y"))
    assert not primes
    assert list(map(figures, result.components)) == [(0, 2)]


def test_the_same_seed_gives_the_same_result(backend):
    first, second = (
        prolong.analyze(case("disguised-1"), backend=backend, seed=5) for _ in range(2)
    )
    assert first.to_dict() == second.to_dict()
    with pytest.raises(AttributeError):
        first.index = 0


def test_the_report_names_the_structural_answer_only_where_it_is_wrong():
    assert "Structural analysis would say index 4" in str(prolong.analyze(case("reissig-3")))
    assert "Structural" not in str(prolong.analyze(case("pendulum")))


@pytest.mark.parametrize("rate", ["0.1234567890123457", "1e30"])
def test_exponentials_whose_rates_have_a_huge_ratio(rate, backend):
    """Both are powers of one exponential, with exponents past every machine word."""
    result = prolong.analyze(
        model("x, y", f"x' = exp(x) + exp({rate}*x); y = x^2"), backend=backend
    )
    assert (result.index, result.order) == (1, 1)
