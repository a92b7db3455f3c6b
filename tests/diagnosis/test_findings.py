"""Broken models as a modeller might type them. Each answer was worked out before it was run."""

import pytest

import prolong
from support import ROOT, changed_flint, model, run, run_json

PARTS = (
    (ROOT / "examples/circuit.mo").read_text().partition("model Circuit")[0]
    + """
model Inductor extends TwoPin(i(start = 0)); parameter Real L = 1; equation L*der(i) = v;
end Inductor;
model Pump extends TwoPin; parameter Real I = 1; equation i = I; end Pump;
model Battery extends TwoPin; parameter Real V = 1; equation v = V; end Battery;
model Lawless extends TwoPin; end Lawless;
model Greedy extends TwoPin; equation v = 3*i; i = 2; end Greedy;
model Box Pin p, n; Resistor r; Greedy inner1;
equation connect(p, r.p); connect(r.n, inner1.p); connect(inner1.n, n); end Box;
connector Flange Real s; flow Real f; end Flange;
model Wall Flange a; equation a.s = 0; end Wall;
model Mass Flange a; parameter Real m = 1; Real s(start = 1) = a.s, v(start = 0) = der(s);
equation m*der(v) = a.f; end Mass;
model Spring Flange a, b; parameter Real c = 1; equation a.f + b.f = 0; b.f = c*(b.s - a.s);
end Spring;
connector In = input Real;
connector Out = output Real;
block Gain In u; parameter Real k = 2; Out y = k*u; end Gain;
block Clock1 Out y = time; end Clock1;
"""
)


def series(*names):
    """In a ring, with a ground between the last and the first."""
    ring = zip(names, (*names[1:], names[0]), strict=True)
    return "".join(f"connect({a}.n, {b}.p); " for a, b in ring)


GROUND = "connect(b.p, g.p);"
PARALLEL = "connect(a.p, b.p); connect(a.n, b.n); connect(r.p, a.p); connect(r.n, a.n);"
# Declarations, equations, the first finding's kind, its first suspects, and whether it is verified.
BROKEN = [
    ("Battery b; Resistor r;", series("b", "r"), "no-reference", "b r", True),
    (
        "Battery b, b2; Resistor r, r2; Ground g;",
        series("b", "r") + series("b2", "r2") + GROUND,
        "no-reference",
        "b2 r2",
        True,
    ),
    ("Battery b; Resistor r; Ground g;", series("b", "r"), "no-reference", "g", True),
    ("Spring s1, s2;", "connect(s1.b, s2.a);", "no-reference", "s1 s2", True),
    (
        "Battery a(V = 5), b(V = 3); Resistor r; Ground g;",
        PARALLEL + GROUND,
        "conflict",
        "a b",
        False,
    ),
    ("Battery a, b; Resistor r; Ground g;", PARALLEL + GROUND, "surplus-equation", "a b", False),
    (
        "Pump a, b(I = 2); Resistor r; Ground g;",
        series("b", "a", "r") + GROUND,
        "conflict",
        "a b",
        False,
    ),
    ("Battery b; Ground g, h;", GROUND + "connect(b.n, h.p);", "conflict", "b", False),
    (
        "Battery b; Resistor r; Lawless d; Ground g;",
        series("b", "r", "d") + GROUND,
        "missing-equation",
        "d",
        False,
    ),
    ("Battery b; Box box; Ground g;", series("b", "box") + GROUND, "conflict", "box.inner1", True),
    (
        "Battery b; Resistor r; Ground g;",
        series("b", "r") + GROUND + "r.i = 7;",
        "conflict",
        "r",
        True,
    ),
    (
        "Battery b; Resistor r; Ground g;",
        series("b", "r") + GROUND + "r.v = -b.v;",
        "surplus-equation",
        "r b",
        True,
    ),
    (
        "Battery b; Resistor r(R = 0); Ground g;",
        series("b", "r") + GROUND,
        "singular-value",
        "r.R",
        True,
    ),
    (
        "Battery b; Resistor r1(R = 2), r2(R = -2); Ground g;",
        series("b", "r1", "r2") + GROUND,
        "singular-value",
        "r1.R r2.R",
        True,
    ),
    (
        "Battery b; Resistor r; Inductor l(L = 0); Ground g;",
        series("b", "r", "l") + GROUND,
        "singular-value",
        "l.L",
        False,
    ),
    (
        "parameter Real load = 0; Wall w; Spring s; Mass m(m = load);",
        "connect(w.a, s.a); connect(s.b, m.a);",
        "singular-value",
        "load m.m",
        False,
    ),
    (
        "parameter Real length = 0, area = 1; Battery b; Resistor r(R = area/length); Ground g;",
        series("b", "r") + GROUND,
        "singular-value",
        "length",
        False,
    ),
    (
        "Clock1 c; Gain first, second;",
        "connect(first.y, second.u);",
        "unconnected-input",
        "first.u",
        True,
    ),
    ("Clock1 c; Gain first, second;", "first.u = c.y;", "unconnected-input", "second.u", True),
    ("Gain gain(k = 1);", "connect(gain.y, gain.u);", "singular-value", "gain.k", True),
    (
        "Battery b; Resistor r; Ground g;"
        " Capacitor c1(v(start = 1, fixed = true)), c2(v(fixed = true));",
        series("b", "r", "c1") + GROUND + "connect(c1.p, c2.p); connect(c1.n, c2.n);",
        "conflicting-start",
        "c1.v c2.v",
        True,
    ),
]


def findings_of(read, command=prolong.analyze, **options):
    try:
        return command(read(), **options).findings
    except prolong.ProlongError as error:
        return error.findings


def written(folder, declarations, equations):
    path = folder / "Main.mo"
    path.write_text(f"{PARTS}model Main\n{declarations}\nequation\n{equations}\nend Main;\n")
    return path


@pytest.mark.parametrize(("declarations", "equations", "kind", "suspects", "verified"), BROKEN)
def test_the_first_suspect(tmp_path, declarations, equations, kind, suspects, verified):
    path = written(tmp_path, declarations, equations)
    for seed in range(3):
        first = findings_of(lambda: prolong.load(path), seed=seed)[0]
        assert (first.kind, first.verified) == (kind, verified)
        assert any(f"{first.names[0]}.".startswith(f"{own}.") for own in suspects.split())


@pytest.mark.parametrize(
    ("own", "kind", "line"),
    [
        (model("x, y, z", "x' = -x; y + z = x"), "missing-equation", 1),
        (model("x, y", "x' = y; y = 1; 2*y = 2"), "surplus-equation", 4),
        (model("x, y", "x' = y; y = 1; y = 2"), "conflict", 4),
        (model("x, y", "parameters: e = 0; x' = y; e*y' = x - y"), "singular-value", 2),
        (
            model("x, y", "parameters: a = 1, b = 1.00000001; x' = y; (a - b)*y = x"),
            "singular-value",
            2,
        ),
    ],
)
def test_plain_equations(own, kind, line):
    first = findings_of(lambda: own)[0]
    assert (first.kind, first.places[0].line) == (kind, line)


def test_a_sound_model_has_none():
    circuit = prolong.load(ROOT / "examples/circuit.mo")
    assert prolong.analyze(circuit).findings == prolong.simulate(circuit, 1).findings == ()


@pytest.mark.parametrize(
    ("own", "kind", "name", "line"),
    [
        (model("x, y", "x' = -1; y^2 = x; initial: x = 1, y = 1"), "singular-point", "y", 3),
        (model("x", "x' = if x > 0 then -1 else 1; initial: x = 1"), "chattering", "x", 1),
    ],
)
def test_a_run_that_fails(own, kind, name, line):
    first = findings_of(lambda: own, prolong.simulate, to=2)[0]
    assert (first.kind, first.names[0]) == (kind, name)
    assert line in [place.line for place in first.places]


def test_every_command_has_them_and_strict_fails():
    path = ROOT / "tests/cases/findings/Surplus.mo"
    for command in (["analyze"], ["init"], ["simulate", "--to", 1], ["constraints"]):
        code, (answer,) = run_json(*command, path)
        assert (code, answer["findings"][0]["kind"]) == (0, "surplus-equation")
    assert run("analyze", path, "--strict").returncode == 1


@pytest.mark.parametrize(
    ("equations", "kind", "words"),
    [
        ("x + y = 2; x = y; 2*x = 3", "conflict", ") contradicts"),
        ("x^2 + y^2 = 2; x = y; x*y = 1", "surplus-equation", "either follows from or"),
        ("x = t; y = x'; y = 1", "surplus-equation", "either follows from or"),
    ],
)
def test_a_limit_keeps_what_was_found(plugin, monkeypatch, equations, kind, words):
    """The engine never answers. The last two models have solutions, so they have no conflict."""
    plugin("busy", changed_flint("busy", "def evaluate(self, *arguments):\n    while True: pass"))
    monkeypatch.setattr("prolong.running.explaining._PATIENCE", 0.01)
    with pytest.raises(prolong.LimitError) as stop:
        prolong.analyze(model("x, y", equations), backend="busy", timeout=3)
    first = stop.value.findings[0]
    assert (first.kind, words in first.message) == (kind, True)


def test_both_spellings():
    circuit = prolong.load(ROOT / "examples/circuit.mo")
    start = prolong.init(circuit, fix={"c[1].v": 2})
    assert start.values["c[2].v"] == start.values["c_2_v"] == 2
    assert "c[2].v = 2" in str(start) and "c_2_v" in start.to_dict()["values"]
    assert prolong.implies(circuit, "c[1].v = c[2].v").implies


def test_two_discrete_sources_of_one_signal(tmp_path):
    """The surplus equation has no continuous unknown at all."""
    text = """model M connector In = input Integer; connector Out = output Integer;
      block Step Out y = if time < 1 then 0 else 1; end Step; block Sink In u; end Sink;
      Step a, b; Sink c; equation connect(a.y, c.u); connect(b.y, c.u); end M;"""
    (path := tmp_path / "M.mo").write_text(text)
    findings = prolong.analyze(prolong.load(path)).findings
    assert "a.y and b.y are both sources" in " ".join(own.message for own in findings)


def test_a_value_in_a_model_whose_terms_cancel_anyway():
    """The determinant is (s*(1 + R) + 1)/R, so R = -1 leaves no state."""
    lines = "parameters: R = -1; a' - b' = -a; b' - a' = -b/R"
    (finding,) = prolong.analyze(model("a, b", lines)).findings
    assert finding.message == "R = -1 gives the model order 0, where other values give order 1."


def test_an_unknown_that_only_the_first_mode_leaves_open():
    lines = "x' = 1; 0 = if x > 1 then y - x else z; z = x*z; initial: x = 0"
    (finding,) = prolong.analyze(model("x, y, z", lines)).findings
    assert (finding.kind, finding.names) == ("missing-equation", ("y",))


def test_a_zero_that_reaches_its_equation_through_a_variable(tmp_path):
    """As in the standard library's resistor. The capacitor then lies on the source."""
    (path := tmp_path / "M.mo").write_text("""model M
      model Resistor parameter Real R = 1; Real k = R, v, i; equation v = k*i; end Resistor;
      Resistor r(R = 0); Real u; equation der(u) = r.i; u + r.v = sin(time); end M;""")
    (finding,) = prolong.analyze(prolong.load(path)).findings
    assert (finding.kind, finding.names) == ("singular-value", ("r.R",))
