"""A model that breaks a rule of the language is warned of, at its line, or refused."""

import re

import pytest

import prolong

LAG = "model A parameter Real k = 1; Real y = k; protected Real p = 2; end A;"
PIN = "connector Pin Real v; flow Real i; end Pin;"
SIGNALS = "connector In = input Real; connector Out = output Real;"


def read(tmp_path, classes, line):
    (tmp_path / "M.mo").write_text(f"model M\n{classes}\n{line}\nend M;")
    return prolong.load(tmp_path / "M.mo")


@pytest.mark.parametrize(
    ("classes", "line", "words"),
    [
        ("", "Real x = true;", "x is Real, and its value is Boolean"),
        ("", "Real x = 1 + (time > 1);", "does not take Integer and Boolean"),
        ("", "Real x = if 1 then 2 else 3;", "condition must be Boolean"),
        ("", "Real x[2] = {1, 2} + 1;", r"does not take Integer\[:\] and Integer"),
        ("", "Integer n = 4/2;", "n is Integer, and its value is Real"),
        (
            "",
            "parameter Real p = 1; constant Real c = p;",
            "c is a constant, and its value is a parameter",
        ),
        ("", "Real x = if true then 1 else y;", "'y' is not declared"),
        ("", "discrete Real x = 1;", "no 'when' assigns it"),
        ("", "Real x = 1; equation reinit(x, 2);", "reinit must stand in a 'when'"),
        ("", "Real x = 1; Real x = 2;", "declared twice"),
        ("", "Real x(start = 1, start = 2) = 1;", "start is modified twice"),
        ("", 'Boolean b(unit = "m") = true;', "Boolean has no attribute unit"),
        (LAG, "A a; Real x = a.p;", "p is protected"),
        (LAG, "A a(p = 3);", "p is protected, and cannot be modified"),
        (LAG, "parameter A a;", "cannot be parameter"),
        (LAG, "A a if true; Real x = a.y;", "a is conditional"),
        (LAG + " model B = A(final k = 2);", "B b(k = 3);", "k is final"),
        (
            LAG + " model B A a; end B; model C extends A; end C;",
            "B b(redeclare C a);",
            "not replaceable",
        ),
        (
            LAG + " model B replaceable A a; end B; model C Real y = 1; end C;",
            "B b(redeclare C a);",
            "no component k",
        ),
        ("partial model P Real y = 1; end P;", "P p;", "partial class P"),
        ("", "record R Real y; equation y = 1; end R; R r;", "record R has equations"),
        (LAG, "block B extends A; end B; B b;", "cannot extend a model"),
        ("Real z = 1;", "model B Real y = z; end B; B b;", "enclosing class"),
        (
            "",
            "function f input Real u; output Real y; algorithm u := 1; y := u; end f; Real x ="
            " f(1);",
            "input u",
        ),
        (
            "",
            "connector C Real a, b; flow Real i; end C; C c(a = 1, b = 2);",
            "2 potentials and 1 flows",
        ),
        (
            SIGNALS + " model S Out y = 1; end S;",
            "S a, b; equation connect(a.y, b.y);",
            "both sources",
        ),
        ("model S Real y; end S;", "S a(y = 1), b; equation connect(a.y, b.y);", "no connector"),
        ("inner Real g = 1;", "model B outer Integer g; end B; B b;", "inner g does not fit"),
    ],
)
def test_a_broken_rule_is_a_finding(tmp_path, classes, line, words):
    findings = read(tmp_path, classes, line).source.findings
    first = next(finding for finding in findings if re.search(words, finding.message))
    assert (first.kind, first.severity, first.places[0].line) == ("invalid-modelica", "warning", 3)
    assert re.search(r"\(§[0-9.]+\)\.$", first.message)


def test_an_unbalanced_model_is_still_analysed(tmp_path):
    result = prolong.analyze(read(tmp_path, "", "Real x, y; equation der(x) = y;"))
    assert result.differential_dimension == 1
    assert "1 equations for 2 unknowns" in result.findings[-1].message


def test_a_refusal_brings_the_rules_that_were_broken(tmp_path):
    with pytest.raises(prolong.InputError, match=r"M\.mo:3:.*a number is needed") as refusal:
        read(tmp_path, "", 'Real x = 2*"two";')
    assert "does not take Integer and String" in refusal.value.findings[0].message


@pytest.mark.parametrize(
    ("classes", "line"),
    [
        (LAG, "extends A(p = 3);"),
        (
            PIN + " model R Pin p, n; equation p.i + n.i = 0; p.v - n.v = p.i; end R;"
            " model G Pin p; equation p.v = 0; end G;",
            "R r; G g; equation connect(r.p, g.p); connect(r.n, g.p);",
        ),
        ("type E = enumeration(a, b);", "Real x[E] = {1, 2}; Real y = x[E.b];"),
        ("", "Real x(start = 0); Integer n = integer(x); equation der(x) = 1;"),
        (
            "record D parameter Real k; end D; function f output D d; algorithm d.k := 1; end f;",
            "parameter D d = f(); Real x = d.k;",
        ),
        (
            "partial package P constant Real k = 1; end P; package Q extends P; end Q;"
            " model V replaceable package Medium = P; Real y = Medium.k; end V;",
            "V v(redeclare package Medium = Q) if false; Real x = 1;",
        ),
    ],
)
def test_a_valid_model_has_no_finding(tmp_path, classes, line):
    assert read(tmp_path, classes, line).source.findings == ()
