import pytest
from hypothesis import given
from hypothesis import strategies as st

import prolong
from prolong.expressions import limits
from support import model

CLEAN = """unknowns: x, y, λ
parameters: g = 9.81, L = 1
x'' = λ*x
y'' = λ*y - g
x^2 + y^2 = L^2
initial: x = 0.6, x' = 0
"""


def read(tmp_path, data):
    (tmp_path / "m.dae").write_bytes(data)
    return prolong.load(tmp_path / "m.dae")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(tmp_path, encoding):
    assert str(read(tmp_path, CLEAN.encode(encoding))) == CLEAN


@pytest.mark.parametrize("stray", [b"\0", b"\x1b[31m"])
def test_a_control_character_is_named(tmp_path, stray):
    with pytest.raises(prolong.InputError, match="2:5: the control character"):
        read(tmp_path, b"unknowns: x\nx = " + stray + b"1")


def test_windows_1252(tmp_path):
    typed = "unknowns: é\né’ = –2·é²\xa0# déjà vu…\n".encode("cp1252")
    assert str(read(tmp_path, typed)) == "unknowns: é\né' = -2*é^2\n"


@pytest.mark.parametrize(
    ("plain", "typed"),
    [
        ("\n", "\r\n"), ("\n", "\r"), ("\n", ";\n"), ("\n", " # note\n\n"), (" ", "\t"),
        (" ", "\xa0"),
        ("^", "**"), ("'' =", "'' =="), ("x''", "der(der(x))"), ("x'", "der(x)"), ("-", "−"),
        ("*", "·"),
        ("'", "′"), ("'", "’"), ("''", "″"), ("^2", "²"), ("unknowns", "Unknowns"),
        ("unknowns:", "UNKNOWNS :"),
        ("y - g", "y -\n g"), ("λ*x", "(λ\n*x)"), ("= λ", "=\nλ"), ("9.81, ", "9.81,\n    "),
        (", L", "\nparameters: L"), ("\n", "\n    "),
        (": g = 9.81, ", ":\n  g = 9.81\n  "), (": x = 0.6, ", ":\n\tx = 0.6;\n\t"),
        (": x, y, ", ":\n  x\n  y\n  "), (": x, y, λ\n", ":\n  x, y, λ\n  "),
        ("9.81", "981e-2"), ("0.6", ".60"),
    ],
)  # fmt: skip
def test_typed_forms_read_as_the_clean_file(plain, typed):
    assert plain in CLEAN
    assert str(prolong.parse(CLEAN.replace(plain, typed))) == CLEAN


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("", "1:1", "empty"),
        ("My pendulum\nunknowns: x\nx = 1", "1:1", "title"),
        ("Model: pendulum\nunknowns: x\nx = 1", "1:1", "title"),
        ("unknowns x\nx = 1", "1:1", "':' is missing"),
        ("unknowns: x", "1:1", "no equations"),
        ("unknowns: x\nparameters: g = 9,81\nx = g", "2:18", "decimal comma"),
        ("unknowns: x\nx = 9,81", "2:6", "decimal comma"),
        ("unknowns: x, y\nx' = 2x y", "2:7", "no operator"),
        ("unknowns: speed\nspeed' = sped", "2:10", "Did you mean 'speed'"),
        ("unknowns: x\nx' = ln(x)", "2:6", "Did you mean 'log'"),
        ("unknowns: x\nx' = (x + 1", "2:6", "never closed"),
        ("unknowns: x\nx' = x)", "2:7", "closes no bracket"),
        ("unknowns: x\nx' = x +", "2:9", "missing"),
        ("unknowns: x\nx' = x\n + 1", "3:2", "continue an equation"),
        ("unknowns: x\nx' = x = 1", "2:8", "second '='"),
        ("unknowns: x\nx(t) = 1", "2:2", "ambiguous"),
        ("unknowns: x\nx^2' = 1", "2:4", "prime after a number"),
        ("unknowns: x, x\nx = 1", "1:14", "already declared"),
        ("unknowns: x\nx = 1/(2 - 2)", "2:13", "division by zero"),
        ("unknowns: x\nparameters: a = x\nx = a", "2:17", "earlier parameters"),
        ("unknowns: x\nx = 1\ninitial: t = 0", "3:10", "unknowns"),
        ("unknowns: x, y\nx' = y\ninitial: x = 1,\ny = 2", "4:1", "ambiguous"),
        ("unknowns: x, y\nx' = y\ninitial:\nx = 1\ny = 2", "4:1", "ambiguous"),
        ("unknowns: x, y\nx' = y\ninitial: x = 1\n         y = 2", "4:10", "ambiguous"),
        ("unknowns: x, y\nx' = y\ninitial:\n x = 1\n y = z", "5:6", "not declared"),
        ("unknowns: x\nx = 0^x", "2:7", "logarithm of zero"),
        ("unknowns: x\nx = __import__('os')", "2:5", "unknown function"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, place, cause):
    with pytest.raises(prolong.InputError) as caught:
        prolong.parse(text, name="m.dae")
    assert str(caught.value).startswith(f"m.dae:{place}:")
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", "-4"), ("2^3^2", "512"), ("2^-1*4", "2"), ("8/4/2", "1"), ("1 - 2 - 3", "-4"),
     ("0.1 + 0.2", "3/10"), ("3e7", "30000000"), ("8^(2/3)", "4"), ("2⁻²", "1/4"),
     ("(t^3)''/t", "6")],
)  # fmt: skip
def test_precedence_and_exact_numbers(text, value):
    assert str(-model("x", f"0*x = {text}").to_sympy()[0]) == value


def test_declared_names_are_ordinary():
    result = prolong.analyze(
        model("E, I, S, lambda, sin", "E' = I; I = S; S = lambda; lambda = sin; sin = E")
    )
    assert (result.index, result.order) == (1, 1)


def test_the_writer_avoids_names_that_were_declared():
    original = model("pi, sqrt", "pi = π; sqrt = t^(1/2)")
    assert str(original) == "unknowns: pi, sqrt\npi = π\nsqrt = t^(1/2)\n"


def test_an_equation_may_follow_the_guess():
    assert len(model("x, y", "x' = y; initial: x = 1; y = 2").to_sympy()) == 2


@given(st.integers(1, 10**12), st.integers(2, 12))
def test_exact_roots(root, degree):
    assert model("x", f"0*x = {root**degree}^(1/{degree})").to_sympy() == [-root]
    (inexact,) = model("x", f"0*x = {root**degree + 1}^(1/{degree})").to_sympy()
    assert not inexact.is_Rational


def test_set_overrides_values_and_inputs():
    text = "unknowns: x\nparameters: a = 1, b = 2*a\ninputs: u\nx = b*u'"
    assert str(prolong.parse(text, values={"a": 3, "u": "t^2"}).to_sympy()) == "[-12*t + x(t)]"
    with pytest.raises(prolong.InputError, match="no such parameter"):
        prolong.parse(text, values={"x": 1})


def doubling(first):
    return (
        f"let a0 = {first}\n"
        + "".join(f"let a{k + 1} = a{k}*a{k}\n" for k in range(200))
        + "x = a200"
    )


@pytest.mark.parametrize(
    "body",
    [
        "x = " + "(" * (limits.NESTING + 1) + "1" + ")" * (limits.NESTING + 1),
        "x" + "'" * (limits.DERIVATIVE_ORDER + 1) + " = 1",
        f"x^{limits.EXPONENT + 1} = 1",
        "x = " + "9" * (limits.NUMBER_DIGITS + 1),
        "x = 1e999999999",
        "x = 9^9^9^9",
        "x = (9^4000)^4000",
        doubling("3"),
        doubling("x"),
        "let a = " + "*".join(f"(x + {k})" for k in range(50)) + "\na" + "'" * 99 + " = 1",
        "#" * limits.FILE_BYTES,
    ],
    ids=lambda body: body[:12],
)
def test_limits(body):
    with pytest.raises(prolong.LimitError, match="the limit"):
        prolong.parse("unknowns: x\n" + body)


def test_long_sums_and_deep_brackets_need_no_recursion():
    terms = " + ".join(f"{k}*x" for k in range(1, 10_001))
    deep = "(" * 4_000 + "y" + " + 1)" * 4_000
    result = prolong.analyze(prolong.parse(str(model("x, y", f"x' = {terms}; {deep} = x"))))
    assert (result.index, result.order) == (1, 1)


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "x'", "a", "t", "2", "0.5", "pi"]),
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("(-{})".format, inner),
        st.builds("({})^{}".format, inner, st.sampled_from(["2", "3", "(1/3)"])),
        st.builds("({}/(x*a))".format, inner),
        st.builds("{}({})".format, st.sampled_from(["sin", "exp", "sqrt"]), inner),
    ),
    max_leaves=8,
)


@given(EXPRESSIONS)
def test_the_writer_keeps_the_meaning(expression):
    original = model("x", f"parameters: a; {expression} = 0")
    (before,), (after,) = original.to_sympy(), prolong.parse(str(original)).to_sympy()
    assert (before - after).expand() == 0


def test_latex_keeps_names_as_text():
    assert (
        model("v_max", "v_max' = 1").to_latex()
        == r"\begin{aligned}{\mathit{v\_max}'} &= 1\end{aligned}"
    )


def test_a_long_run_of_primes_on_a_bracket_ends_in_an_error():
    with pytest.raises(prolong.ProlongError):
        prolong.parse("unknowns: x, y\nx = y\nx'*(sin(x) - sin(y)" + "'" * 34 + "y = 0")


@pytest.mark.parametrize("form", ["{}", "{}4", "4{}", "{}e1", ".{}", "1e{}", "x^{}4"])
def test_only_plain_digits_make_a_number(form):
    others = (c for c in map(chr, range(128, 0x20000)) if c.isdigit() and c not in "⁰¹²³⁴⁵⁶⁷⁸⁹")
    for digit in others:
        with pytest.raises(prolong.InputError, match=r":2:\d+: "):
            prolong.parse("unknowns: x\nx' = " + form.format(digit))


def test_fixed_and_nominal_values_are_read_and_written():
    text = "unknowns: x\nparameters: k\nx' = k - x\n"
    text += "initial: k = 1\nfixed: x = 3, x' = 0\nnominal: x = 10\n"
    read = prolong.parse(text)
    assert str(read) == text
    assert prolong.init(read).values["k"] == pytest.approx(3)
