"""Constructs whose meaning is easy to get wrong, each with the value that the language gives."""

import re
from random import Random

import pytest
from scipy.io import savemat

import prolong
from support import ROOT

LIBRARIES = ROOT / "tests/library"
HOLDER = """model A parameter Real k = 1, j = 1; Real y = k + 10*j; end A;
    model B parameter Real k = 2, j = 2; Real y = 100*k + 1000*j; end B;
    model H replaceable A a(j = 3); end H;"""
PORT = """connector P Real p; flow Real m; stream Real h; end P;
    model S parameter Real m, h; P p; equation p.m = -m; p.h = h; end S;
    model Pair P p; S a(m = 1, h = 10), b(m = 4, h = 20);
    equation connect(a.p, p); connect(b.p, p); end Pair;
    model Sink P p; equation p.p = 1; p.h = 7; end Sink;"""
SOLVE = """function dgesv_vec input Real A[:, :], b[:]; output Real x[size(b, 1)]; output
    Integer info;
    external "FORTRAN 77" dgesv(A, b, x, info); end dgesv_vec;"""
SCAN = """function scan input String s; input Integer i; input Boolean unsigned;
    output Integer next; output Real v; external "C" ModelicaStrings_scanReal(s, i, unsigned,
    next, v);
    end scan;"""


def value_of_x(tmp_path, body, time=1):
    (tmp_path / "M.mo").write_text(f"model M {body} end M;")
    return prolong.simulate(prolong.load(tmp_path / "M.mo", library=LIBRARIES), time).final["x"]


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        # An outer redeclaration's own modifier beats an inner plain one, and the old ones stay.
        (
            HOLDER
            + " model G H h(a(k = 5)); end G; G g(h(redeclare B a(k = 4))); Real x = g.h.a.y;",
            3400,
        ),
        (HOLDER + " model G extends H; redeclare B a; end G; G g; Real x = g.a.y;", 3200),
        ("Real v[Boolean] = {3, 4}; Real x = v[time > 0.5];", 4),
        ("Real v[3] = {1, 2, 4}; Real x = sum(v[i]*i for i);", 17),
        (
            "Real v[3], x; algorithm v := {1, 1, 1}; v[if time > 0.5 then 3 else 1] := 5; x :="
            " v*{1, 10, 100};",
            511,
        ),
        (
            "type E = enumeration(a, b); E e = if time > 0.5 then E.b else E.a; Real x = if"
            ' String(e) == "b" then 1 else 0;',
            1,
        ),
        (
            'Real x = if String(1.5, minimumLength = 4, leftJustified = false) == " 1.5" then 1'
            " else 0;",
            1,
        ),
        (
            'String s; Real x = if s == "late" then 1 else 0; equation s = if time > 0.5 then'
            ' "late" else "early";',
            1,
        ),
        (
            "parameter Real p(fixed = false); Real y; Real x = p; initial equation y = p;"
            " equation when initial() then y = 2; end when;",
            2,
        ),
        (PORT + " Pair pair; Sink s; Real x = inStream(s.p.h); equation connect(pair.p, s.p);", 18),
        (
            PORT
            + " Pair pair; Sink s; Real x = inStream(pair.a.p.h); equation connect(pair.p, s.p);",
            20,
        ),
        (SOLVE + " parameter Real v[2] = dgesv_vec([2, 1; 1, 3], {4, 7}); Real x = v*{1, 10};", 21),
        (SCAN + ' Integer n; Real x; equation (n, x) = scan("a= -2.5e1;", 3, false);', -25),
        (
            "function find input Real v[:], u; output Integer k = size(v, 1); algorithm while k"
            " >= 1 loop"
            " if v[k] < u then break; else k := k - 1; end if; end while; end find;"
            " Real x = find({0, 0.5, 2}, time);",
            2,
        ),
        (
            "Bench.Signals.Curve c(table = [0, 0; 1, 1; 2, 4], smoothness = 3, u = 3); Real x ="
            " c.y;",
            7,
        ),
    ],
    ids=lambda item: str(item)[-40:],
)
def test_values(tmp_path, body, expected):
    assert value_of_x(tmp_path, body) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("t.txt", "#1\ndouble other(1,2)\n0 9\ndouble tab(2,2) # a line\n0, 1\n2; 5\n"),
        ("t.csv", "0,1\r\n2,5\r\n"),
        ("t.mat", None),
    ],
)
def test_a_table_in_a_file(tmp_path, name, text):
    path = tmp_path / name
    savemat(path, {"tab": [[0, 1], [2, 5]]}) if text is None else path.write_text(text)
    body = f'Bench.Signals.Curve c(table = [0, 0], file = "{path}", u = time); Real x = c.y;'
    assert value_of_x(tmp_path, body) == pytest.approx(3)


@pytest.mark.parametrize(
    ("smoothness", "expected"),
    # At 700.5: the chord of the parabola, the parabola itself, and its value at 700.
    [(1, 700.5**2 + 0.25), (2, 700.5**2), (3, 700**2)],
)
def test_a_long_table_is_looked_up(tmp_path, smoothness, expected):
    (tmp_path / "t.csv").write_text("".join(f"{k},{k * k}\n" for k in range(2_000)))
    body = f"""Bench.Signals.Curve c(table = [0, 0], file = "{tmp_path / "t.csv"}",
        smoothness = {smoothness}, u = 690 + time); Real x = c.y;"""
    assert value_of_x(tmp_path, body, 10.5) == pytest.approx(expected, rel=1e-12)
    model = prolong.load(tmp_path / "M.mo", library=LIBRARIES)
    assert prolong.analyze(model).order == 0


def test_uses_picks_among_versions(tmp_path):
    for number in (1, 2):
        (tmp_path / f"L {number}.0.0.mo").write_text(
            f"package L constant Real c = {number}; end L;"
        )
    path, text = (
        tmp_path / "M.mo",
        'model M Real x = L.c; annotation(uses(L(version = "{}"))); end M;',
    )
    path.write_text(text.format("1.0.0"))
    assert prolong.init(prolong.load(path, library=tmp_path)).values["x"] == 1
    path.write_text(text.format("3.0.0"))
    with pytest.warns(UserWarning, match="uses L 3.0.0, which was not found"):
        assert prolong.init(prolong.load(path, library=tmp_path)).values["x"] == 2


def test_a_model_without_continuous_unknowns():
    result = prolong.analyze(prolong.load(ROOT / "tests/cases/modelica/Counter.mo"))
    assert (result.index, result.order, result.differential_dimension) == (0, 0, 0)


def test_no_damaged_model_ends_in_an_internal_error(tmp_path):
    texts = [path.read_text() for path in sorted((ROOT / "tests/cases").rglob("*.mo"))]
    models = [re.findall(r'"[^"]*"|\w+|\S', re.sub("//.*", "", text)) for text in texts]
    random, refused = Random(0), 0
    for _ in range(400):
        tokens = list(random.choice(models))
        tokens[random.randrange(len(tokens))] = random.choice(random.choice(models))
        (tmp_path / "M.mo").write_text(" ".join(tokens))
        try:
            prolong.load(tmp_path / "M.mo")
        except prolong.ProlongError:
            refused += 1
    assert 0 < refused < 400
