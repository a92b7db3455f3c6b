"""SBML models, built here with libSBML, beside their solutions in closed form."""

from math import exp, log, sqrt

import libsbml
import pytest

import prolong
from support import run_json


class Network:
    """In one compartment `cell`. A species is given by its concentration."""

    def __init__(self, size=1, version=1, **species):
        self.document = libsbml.SBMLDocument(3, version)
        self.model = self.document.createModel()
        self.cell = self.made("Compartment", Id="cell", Size=size, Constant=True)
        for name, value in species.items():
            self.made(
                "Species", Id=name, Compartment="cell", InitialConcentration=value,
                Constant=False, BoundaryCondition=False, HasOnlySubstanceUnits=False,
            )  # fmt: skip

    def made(self, kind, parent=None, **attributes):
        element = getattr(parent or self.model, f"create{kind}")()
        for key, value in attributes.items():
            getattr(element, f"set{key}")(libsbml.parseL3Formula(value) if key == "Math" else value)
        return element

    def add(self, kind, **attributes):
        self.made(kind, **attributes)
        return self

    def value(self, name, value, is_constant=True):
        return self.add("Parameter", Id=name, Value=value, Constant=is_constant)

    def reaction(self, scheme, rate, fast=False):
        """A species that stands twice counts twice."""
        name = f"r{self.model.getNumReactions()}"
        own = self.made("Reaction", Id=name, Reversible=True, Fast=fast)
        for kind, side in zip(("Reactant", "Product"), scheme.split("->"), strict=True):
            for species in side.split():
                self.made(kind, own, Species=species, Stoichiometry=1, Constant=True)
        self.made("KineticLaw", own, Math=rate)
        return self

    def event(self, when, delay=None, priority=None, then=True, lasts=True, **assignments):
        own = self.made("Event", UseValuesFromTriggerTime=then)
        self.made("Trigger", own, Math=when, InitialValue=False, Persistent=lasts)
        for kind, text in (("Delay", delay), ("Priority", priority)):
            if text:
                self.made(kind, own, Math=text)
        for name, text in assignments.items():
            self.made("EventAssignment", own, Variable=name, Math=text)
        return self

    def growing(self):
        self.cell.setConstant(False)
        return self.add("RateRule", Variable="cell", Math="1")

    def boundary(self, name):
        self.model.getSpecies(name).setBoundaryCondition(True)
        return self

    def save(self, folder):
        (path := folder / "model.xml").write_text(libsbml.writeSBMLToString(self.document))
        return path


def clock():
    """x is the time, and p is 1 until an event changes it."""
    return Network(x=0).add("RateRule", Variable="x", Math="1").value("p", 1, False)


def isomers(**more):
    return Network(A=3, B=0, **more).reaction("A -> B", "2*A - B", fast=True)


# The values at t = 2.
RUNS = {
    "decay": (Network(A=1).reaction("A ->", "3*A"), {"A": exp(-6)}),
    "a rate is an amount in a time": (Network(4, A=1).reaction("A ->", "A"), {"A": exp(-0.5)}),
    "dimers": (Network(A=1, B=0).reaction("A A -> B", "A^2"), {"A": 0.2, "B": 0.4}),
    "a boundary species": (Network(A=2, B=0).boundary("A").reaction("A -> B", "A"), {"B": 4}),
    "a cell that grows": (Network(A=6).growing(), {"A": 2}),
    "a function": (
        Network(A=1).add("FunctionDefinition", Id="f", Math="lambda(u, v, u*v)")
        .reaction("A ->", "f(A, A)"), {"A": 1 / 3},
    ),
    "an initial assignment": (
        Network(A=1).value("k", 3).add("InitialAssignment", Symbol="A", Math="2*k")
        .reaction("A ->", "1"), {"A": 4},
    ),
    "an assignment rule": (clock().add("AssignmentRule", Variable="p", Math="x^3"), {"p": 8}),
    "an algebraic rule": (clock().add("AlgebraicRule", Math="p^2 - x - 1"), {"p": sqrt(3)}),
    "a share that begins as 0/0": (
        Network(A=0, B=0).value("p", 0, False).add("AssignmentRule", Variable="p", Math="A/(A + B)")
        .reaction("-> A", "1").reaction("-> B", "3"), {"p": 0.25},
    ),
    "pieces": (Network(A=0).reaction("-> A", "piecewise(3, time < 0.5, 1)"), {"A": 3}),
    "a fast reaction": (isomers(), {"A": 1, "B": 2}),
    "and a slow one": (isomers().reaction("B ->", "3*B"), {"B": 2 * exp(-4)}),
    "fast binding": (
        Network(A=3, B=3, C=0).reaction("A B -> C", "2*A*B - C", fast=True), {"A": 1, "C": 2},
    ),
    "doses": (
        Network(A=1).reaction("A ->", "A").event("A < 0.5", A="1"), {"A": exp(2 * log(2) - 2)},
    ),
    "an event swaps": (clock().value("q", 5, False).event("x > 1", p="q", q="p"), {"p": 5, "q": 1}),
    "an event at the start": (clock().event("x >= 0", p="7"), {"p": 7}),
    "values of the trigger's time": (clock().event("x > 1", "0.5", p="x"), {"p": 1}),
    "values of the execution's": (clock().event("x > 1", "0.5", then=False, p="x"), {"p": 1.5}),
    "an event is called off": (
        clock().event("x > 1 && x < 1.2", "0.5", lasts=False, p="9"), {"p": 1},
    ),
    "priorities": (
        clock().event("x > 1", priority="1", then=False, p="p + 1")
        .event("x > 1", priority="2", then=False, p="3*p"), {"p": 4},
    ),
    "a dose into a fast pool": (isomers().event("time > 1", A="A + 3"), {"A": 2, "B": 4}),
}  # fmt: skip


@pytest.mark.parametrize("name", RUNS)
def test_the_trajectory(name, tmp_path):
    network, right = RUNS[name]
    final = prolong.simulate(prolong.load(network.save(tmp_path)), 2, seed=len(name)).final
    assert {key: final[key] for key in right} == pytest.approx(right, rel=1e-5)


def test_a_fast_reaction_takes_a_state(tmp_path):
    assert prolong.analyze(prolong.load(isomers().save(tmp_path))).order == 1


def test_a_steady_state_keeps_the_totals(tmp_path):
    binding = Network(A=3, B=3, C=0).value("k", 1).reaction("A B -> C", "k*A*B - C")
    code, (answer,) = run_json("steady", binding.save(tmp_path), "--all", "--set", "k=2")
    assert (code, answer["count"], answer["values"]) == (0, 1, {"A": 1, "B": 1, "C": 2})
    assert sorted(own["expression"] for own in answer["conserved"]) == ["A + C", "B + C"]


def test_an_entity_is_not_read(tmp_path):
    path = RUNS["decay"][0].save(tmp_path)
    entity = f'<!DOCTYPE sbml [<!ENTITY x SYSTEM "{tmp_path}/other">]>\n<sbml'
    path.write_text(path.read_text().replace("<sbml", entity))
    with pytest.raises(prolong.InputError, match=r"xml:2: SBML has no document type or entities"):
        prolong.load(path)


def test_a_package_is_refused_by_name(tmp_path):
    path = RUNS["decay"][0].save(tmp_path)
    space = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1"'
    text = path.read_text().replace("<sbml", f'<sbml {space} comp:required="true"')
    path.write_text(text.replace("</model>", "<comp:listOfSubmodels/></model>"))
    with pytest.raises(prolong.UnableError, match="package comp"):
        prolong.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<ci> A </ci>", "<ci> Z </ci>", r"xml:\d+: .*\bZ\b"),
        ("</listOfSpecies>", "", r"xml:\d+: this is no valid SBML"),
        ('initialConcentration="1"', "", r"xml:\d+: A has no initial value"),
    ],
)
def test_a_damaged_file(old, new, message, tmp_path):
    path = RUNS["decay"][0].save(tmp_path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(prolong.InputError, match=message):
        prolong.load(path)
