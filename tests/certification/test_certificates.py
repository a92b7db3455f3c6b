"""Honest certificates are accepted, and no other one makes `check` confirm a false claim."""

import copy
import json
import re
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import prolong
from families import chain
from prolong.commands.analyze import Request, answer
from prolong_checker.certificate import fingerprint
from support import PENDULUM, ROOT, case, model, run, run_json


def made(given, seed=0, generic=False):
    result = answer(Request(given, generic, checked=True), "flint", seed)
    assert result.check == "confirmed"
    return result._certificate


# Unknowns, lines, and the index, order and differential dimension that the definitions give.
MODELS = [
    ("x, v, F", "x' = v; 2*v' = F - 3*x; x = sin(t)", (3, 0, 0)),
    ("i, u", "inputs: E; parameters: L, R; L*i' = u; u + R*i = E", (1, 1, 0)),
    ("h, q", "h' = 1 - q; q = 0.3*sqrt(h); initial: h = 2", (1, 1, 0)),
    ("c, T", "c' = -1e13*exp(-12000/T)*c; T' = -50*c'; initial: c = 1, T = 350", (0, 2, 0)),
    ("u, i", "1e-12*u' = i; i = 1e-15*(1 - exp(u/0.025)); initial: u = 0.6", (1, 1, 0)),
    ("a, b, s", "a' = 1; 3*sin(b) = sin(a); s = cos(a) + 3*cos(b); initial: a = 0", (1, 1, 0)),
    ("x, y, l", "x'' = l*x; y'' = l*y - 1; sqrt(x^2 + y^2) = 2; initial: x = 0, y = -2", (3, 2, 0)),
    ("S, I, R", "S' = -S*I; I' = S*I - I; R' = I; S + I + R = 1", (1, 2, 0)),
    ("x, u", "x' = -x + u", (0, 1, 1)),
    ("x, f, g", "x'' = f + g; x = 0; 2*x = 0", (3, 0, 1)),
    ("p, q", "(p - q^2)^3 = 0; q' = p", (1, 1, 0)),
    ("p, q", "(sin(p) - q)^2/(1 + q^2) = 0; p' = 1", (1, 1, 0)),
    ("w, v", "parameters: a = pi/2; cos(a)*w' + w = v; v' = 1", (1, 1, 0)),
    ("w, v", "parameters: k = 0; sqrt(k*t)*w' + w = v; v' = 1", (1, 1, 0)),
    ("x, y", "x' + y' = pi*x; x' + (1 + 1e-40)*y' = y", (0, 2, 0)),
    ("x, y", "x' = 1; (tanh(x) - 1)*y' + y = 0; initial: x = 60", (0, 2, 0)),
    ("x, y", "x' = y; x^2 + y^2 = -1", (1, 1, 0)),
    ("x, y", "x' = y; cosh(y) = -2 - x^2", (1, 1, 0)),
    ("v, f", "v' = 1 - f; f = v*abs(v); initial: v = 0", (1, 1, 0)),
    ("x, y", "x' = y; 0 = if x > sin(pi/6) then x - 1 - t else y - 1; initial: x = 1", (2, 0, 0)),
    ("x, y", "x' = y; 0 = if t < 1 then y else x; initial: x = 1", (1, 1, 0)),
    ("r", "r'''' + r*r'' = exp(-t)", (0, 4, 0)),
]


@pytest.mark.parametrize(("unknowns", "lines", "figures"), MODELS)
def test_an_honest_certificate_is_accepted(unknowns, lines, figures):
    own = model(unknowns, lines)
    for seed in range(3):
        certificate = made(own, seed)
        claims = certificate["claims"]
        assert (claims["index"], claims["order"], claims["differential_dimension"]) == figures
        assert prolong.check(own, certificate, seed=seed + 10).valid


@pytest.mark.parametrize("name", ["Charging", "Rectifier"])
def test_a_library_model_is_certified_as_written(name):
    own = prolong.load(f"Bench.Examples.{name}", library=ROOT / "tests/library")
    certificate = made(own)
    assert certificate["evidence"]["point"].keys() >= set(own.unknowns)
    assert prolong.check(own, certificate, seed=1)


def test_a_proved_answer_and_a_large_one_have_certificates(tmp_path):
    for own, options in ((case("two-families"), {"prove": True}), (prolong.parse(chain(60)), {})):
        prolong.analyze(own, certificate=tmp_path / "c.json", **options)
        assert prolong.check(own, tmp_path / "c.json").guarantee.kind == "probable"


def test_the_commands(tmp_path):
    path = tmp_path / "c.json"
    assert run("analyze", PENDULUM, "--certificate", path).returncode == 0
    stored = json.loads(path.read_text())
    claims = {"index": 3, "sigma": 4, "order": 2, "mu": [0, 1, 2, 3, 4, 4]}
    assert (stored["format"], stored["claims"]) == (1, claims | {"differential_dimension": 0})
    code, (found,) = run_json("check", PENDULUM, path)
    assert (code, found["valid"]) == (0, True)
    assert "Not checked" in found["guarantee"]["assumptions"][-1]
    code, (found,) = run_json("check", PENDULUM, path, "--set", "g=1")
    assert (code, found["valid"], "another model" in found["reason"]) == (1, False, True)
    assert run("analyze", ROOT / "examples", "--certificate", path).returncode == 2
    (tmp_path / "m.dae").write_text("unknowns: x\nx' = x")
    assert run("analyze", tmp_path / "m.dae", "--certificate", tmp_path / "m.dae").returncode == 2


def test_comments_and_layout_are_no_part_of_the_fingerprint():
    first, second = model("x, y", "x' = 2*y; y = x"), model("y, x", "# Growth; x'=2.0*y; ; y = x")
    assert prolong.check(second, made(first))


@pytest.mark.parametrize("name", ["pendulum", "tank"])
def test_a_certificate_of_format_1_stays_valid(name):
    stored = ROOT / "tests/certification/stored"
    assert prolong.check(prolong.load(stored / f"{name}.dae"), stored / f"{name}.json")


# Each has one component. With k = 1 its index and order are the first pair, and else the second.
SUBJECTS = [
    ("x, y", "x' + y' = x; x' + {k}*y' = y", (1, 1), (0, 2)),
    ("x, y", "y = cos(x); y' + {k}*sin(x)*x' = t - x", (2, 0), (1, 1)),
    ("x, y", "y = sqrt(x); 2*y*y' = {k}*x' + t + 1 - x; initial: x = 1", (2, 0), (1, 1)),
    ("x, y, z", "x' = y; y' = z; ({k} - 1)*z + x^3 + x = t", (3, 0), (1, 2)),
]


@cache
def subject(number, k):
    own = model(SUBJECTS[number][0], SUBJECTS[number][1].format(k=k))
    return own, made(own)


@settings(max_examples=150)
@given(st.data(), st.integers(0, len(SUBJECTS) - 1), *[st.sampled_from([1, 2])] * 3)
def test_no_alteration_confirms_a_false_claim(data, number, k, claims_of, evidence_of):
    """A forger takes the claims and the evidence of either model, and changes them further."""

    def pick(*options):
        return data.draw(st.sampled_from(options))

    own, true = subject(number, k)
    assert (true["claims"]["index"], true["claims"]["order"]) == SUBJECTS[number][1 + k]
    claims = copy.deepcopy(subject(number, claims_of)[1]["claims"])
    evidence = copy.deepcopy(subject(number, evidence_of)[1]["evidence"])
    for change in [pick("claim", "point", "shifts", "free", "bits") for _ in range(pick(0, 1, 2))]:
        if change == "claim":
            key, step = pick(*sorted(claims)), pick(-1, 1)
            claims[key] = (
                [*claims[key][:-1], claims[key][-1] + step] if key == "mu" else claims[key] + step
            )
            claims["mu"] = (claims["mu"] + claims["mu"][-1:])[: max(2, claims["sigma"] + 2)]
        elif change == "point":
            jet = evidence["point"][pick(*own.unknowns)]
            jet[pick(*range(len(jet)))] = pick("0", "1", "1e-40")
        elif change == "shifts":
            evidence["shifts"] = [pick(0, 1, 2) for _ in own.unknowns] * pick(0, 1)
        elif change == "free":
            evidence["free_initial_values"] = [pick("x", "y", "x'") for _ in range(claims["order"])]
        else:
            evidence["bits"] = pick(0, 64, 10**6)
    forged = true | {"claims": claims, "evidence": evidence}
    valid = prolong.check(own, forged).valid
    assert (forged == true) <= valid <= (claims == true["claims"])


def forged(own, point, prime, count=None):
    """That the index and the order are 1, with x free."""
    claims = {"index": 1, "sigma": 1, "order": 1, "mu": [0, 1, 1], "differential_dimension": 0}
    evidence = {"generic": False, "free_initial_values": ["x"], "arbitrary_functions": []}
    evidence |= {"shifts": [], "multiplicities": {"2": count} if count else {}, "mode": {}}
    evidence |= {"start": {}, "prime": prime, "bits": 320, "time": "0"}
    evidence["point"] = {name: [*map(str, jet), *["0"] * 9] for name, jet in point.items()}
    return {"format": 1, "fingerprint": fingerprint(own), "claims": claims, "evidence": evidence}


PRIMES = pytest.mark.parametrize("prime", ["0", "2147483647"])


@PRIMES
@pytest.mark.parametrize(
    "factor", ["x", "x^200", "t", "(x + 1)^4 - 4*x^3 - 6*x^2 - 4*x - 1", "1e-300", "2147483647^9"]
)
def test_a_special_point_does_not_fool_it(factor, prime):
    """The order is 2 unless the factor is 0. At this point it looks like 1."""
    for own_factor, right in ((factor, False), ("1 - 1", True)):
        own = model("x, y", f"x' = x; ({own_factor})*y' + y = 0")
        point = {"x": [1] * 5 if right else [], "y": []}
        try:
            assert prolong.check(own, forged(own, point, prime)).valid is right
        except prolong.LimitError:
            assert (own_factor, prime) == ("x^200", "0")


@PRIMES
@pytest.mark.parametrize(
    ("equation", "count", "right"),
    [
        ("y^2", 2, True),
        ("(x + 1)*y^3", 3, True),
        ("y^3", 2, False),
        ("y^2", None, False),
        ("y^2", 3, False),
        ("y*y'", 2, False),
        ("y^2 + y'^3", 2, False),
        ("y^3/y", 2, False),
    ],
)
def test_only_a_power_may_be_lowered(equation, count, right, prime):
    own = model("x, y", f"x' = 1; {equation} = 0")
    assert prolong.check(own, forged(own, {"x": [5, 1], "y": []}, prime, count)).valid is right


@PRIMES
def test_a_minor_that_vanishes_to_a_high_order_does_not_fool_it(prime):
    """The determinant is (x - 1)^4, and no part of the model is 0 at x = 1."""
    own = model(
        "x, y, z", "x' = 0; (x^2 + 1)*y' + 4*x*z' + y = 0; (x^2 - x + 1)*y' + (x^2 + 1)*z' = y"
    )
    certificate = forged(own, {"x": [1], "y": [], "z": []}, prime)
    certificate["claims"]["order"] = 2
    certificate["evidence"]["free_initial_values"] = ["x", "z"]
    assert not prolong.check(own, certificate)


@pytest.mark.parametrize(
    ("free", "right"),
    [
        (["x", "x'"], True),
        (["y", "x'"], True),
        (["x", "y"], False),
        (["x"], False),
        (["x", "x"], False),
    ],
)
def test_free_values_must_parametrise_the_solutions(free, right):
    certificate = made(case("pendulum"))
    certificate["evidence"]["free_initial_values"] = free
    assert prolong.check(case("pendulum"), certificate).valid is right


def test_the_mode_must_be_that_of_the_start():
    lines = "x' = y; 0 = if x > 0 then x - 1 - t else y - 1; initial: x = "
    own, other = model("x, y", lines + "1"), model("x, y", lines + "-1")
    certificate = made(other) | {"fingerprint": fingerprint(own)}
    assert "does not keep the guess for x" in str(prolong.check(own, certificate))
    certificate["evidence"]["start"] = made(own)["evidence"]["start"]
    assert "mode is not the one" in prolong.check(own, certificate).reason


def test_generic_claims_are_not_those_on_the_solutions():
    own = case("campbell-gear")
    certificate = made(own, generic=True)
    assert "with generic right-hand sides" in prolong.check(own, certificate).reason
    certificate["evidence"]["generic"] = False
    assert not prolong.check(own, certificate)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "[" * 10**6, "damaged"),
        (lambda text: "\0\xff", "damaged"),
        (lambda text: "[]", "no certificate"),
        (lambda text: " " * 65 * 10**6, "larger than 64 MB"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "newer"),
        (lambda text: text.replace('"order": 2', '"order": 1, "order": 2'), "stands twice"),
        (lambda text: text.replace('"order": 2', '"order": true'), "'order' must hold whole"),
        (lambda text: text.replace('"sigma": 4', '"sigma": 1' + "0" * 5000), "damaged"),
        (lambda text: text.replace('"time"', '"clock"'), "'evidence' has the unknown key 'clock'"),
        (lambda text: re.sub(r'"time": "[^"]*', '"time": "1e999999999', text), "'time' holds"),
    ],
)
def test_a_damaged_certificate_is_named(change, words, tmp_path):
    (tmp_path / "c.json").write_text(change(json.dumps(made(case("pendulum")))))
    with pytest.raises(prolong.InputError, match=f"c.json: .*{words}"):
        prolong.check(case("pendulum"), tmp_path / "c.json")


@pytest.mark.parametrize(
    ("part", "change", "words"),
    [
        ("claims", {"sigma": 10**4, "mu": [0] * (10**4 + 2)}, "no model of this size"),
        ("evidence", {"shifts": [10**9] * 3}, "shifts do not fit"),
        ("evidence", {"prime": "4"}, "large prime"),
        ("evidence", {"point": {}}, "too few derivatives"),
        ("evidence", {"multiplicities": {"1": 10**9}}, "multiplicities do not fit"),
        ("evidence", {"multiplicities": {"4": 2}}, "multiplicities do not fit"),
    ],
)
def test_extravagant_evidence_is_rejected_before_any_work(part, change, words):
    certificate = made(case("pendulum"))
    certificate[part] |= change
    assert words in prolong.check(case("pendulum"), certificate).reason


def test_verify_asks_a_second_engine_and_the_checker():
    for limit in (None, 60):
        result = prolong.analyze(case("pendulum"), backend="flint", verify=True, timeout=limit)
        assert (result.check, result.verified_by in ("singular", "sympy")) == ("confirmed", True)
    assert "check" not in prolong.analyze(case("pendulum")).to_dict()
