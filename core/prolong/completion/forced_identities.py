"""Identities among functions that the constraints force, as x = y forces sin x = sin y."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from prolong.algebra.polynomial import Poly, product
from prolong.analysis.planner import all_components
from prolong.completion.prolongation import Completion
from prolong.completion.sheets import keep_real_sheets
from prolong.components.sampling import Component
from prolong.errors import UnableError


def complete_with_identities(completion: Completion) -> str:
    """Run the completion, and check its size against the ranks. Returns the kind of guarantee."""
    system, form = completion.system, completion.form
    completion.run()
    census = all_components(system)
    main = max(census.components, key=lambda component: component.figures)
    relations = 0
    # The modular route has shown that there is no identity, and only the others allow one.
    while not main.algebraic:
        found = [
            (kind, weights) for kind in ("exp", "angle") for weights in _relations(completion, kind)
        ]
        if len(found) == relations:
            break
        relations = len(found)
        for kind, weights in found:
            atoms = [atom for atom in completion.atoms if atom.kind == kind]
            named = {atom: k for atom, k in zip(atoms, weights, strict=True) if k}
            completion.given += form.expand(form.functions.vanishing(kind, named))
        completion.run()
    keep_real_sheets(completion, census.components)
    constants = sum(atom.rate is not None for atom in completion.atoms) - relations
    expected = main.figures.order + main.figures.dimension * system.model.highest_order + constants
    several = len(census.components) > 1 and not all(c.algebraic for c in census.components)
    several &= any(atom.kind != "root" for atom in form.functions.atoms)
    if several or len(completion.algebra.independent(completion.basis)) != expected:
        raise UnableError(
            f"{system.model.name}: the constraints are not polynomials in the functions that the"
            " model holds, or hide an identity among them. Use --unexpanded."
        )
    return main.kind


def _relations(completion: Completion, kind: str) -> list[list[int]]:
    """A basis of the integer combinations of the arguments that the constraints make zero."""
    form, symbols = completion.form, completion.symbols
    arguments = [atom.argument for atom in completion.atoms if atom.kind == kind]
    if not arguments:
        return []
    expander = symbols.expander(form.budget)
    names = [symbols.fresh() for _ in arguments]
    graph_of = [
        expander.multiplied(Poly.variable(name), below) - top
        for name, (top, below) in zip(
            names, expander.quotients(form.functions.rewrite(arguments)), strict=True
        )
    ]
    algebra = completion.algebra.ordered(names)
    image = algebra.eliminate(completion.basis + graph_of, completion.states)
    # Each argument's normal form, over one denominator, so that rational relations can be read off.
    linear = {
        name: element.split(name, 1)
        for element, leader in zip(image, algebra.leaders(image), strict=True)
        for name in leader
        if leader == {name: 1}
    }
    forms = [
        (Poly({}) - linear[name][1] if name in linear else Poly.variable(name))
        * product(initial for other, (initial, _) in linear.items() if other != name)
        for name in names
    ]
    return _dependencies(forms)


def _dependencies(forms: list[Poly]) -> list[list[int]]:
    echelon: dict[int, tuple[Poly, list[Fraction]]] = {}
    found = []
    for index, form in enumerate(forms):
        weights = [Fraction(k == index) for k in range(len(forms))]
        while form and (leader := max(form.terms)) in echelon:
            other, made_of = echelon[leader]
            ratio = Fraction(form.terms[leader]) / other.terms[leader]
            form -= Poly.constant(ratio) * other
            weights = [a - ratio * b for a, b in zip(weights, made_of, strict=True)]
        if form:
            echelon[max(form.terms)] = form, weights
        else:
            scale = lcm(*(weight.denominator for weight in weights))
            found.append([int(weight * scale) for weight in weights])
    return found


def stand_as_unknowns(completion: Completion, components: Sequence[Component]) -> bool:
    """Whether the completion may take the model's functions for unknowns with their equations.

    Roots may: the primes of an ideal show every identity among them.
    """
    atoms = completion.form.functions.atoms
    return len(completion.atoms) == len(atoms) and (
        all(atom.kind == "root" for atom in atoms) or all(c.algebraic for c in components)
    )
