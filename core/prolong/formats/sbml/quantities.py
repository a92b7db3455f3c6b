"""What each identifier of an SBML model is: an unknown, a discrete variable or a parameter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import libsbml

from prolong.formats.sbml.document import Places
from prolong.structure.matching import maximum_matching


class Role(Enum):
    CONSTANT = auto()
    # Only events change it.
    DISCRETE = auto()
    # By a rate rule or by reactions; by an assignment rule; by the algebraic rules.
    STATE = auto()
    ASSIGNED = auto()
    ALGEBRAIC = auto()


@dataclass(eq=False)
class Quantity:
    """A species, a compartment, a parameter or a stoichiometry."""

    name: str
    element: Any
    role: Role = Role.CONSTANT
    rule: Any = None
    assignment: Any = None
    # For a species: each reaction with its reference, and -1 for a reactant or 1 for a product.
    changes: list[tuple[Any, Any, int]] = field(default_factory=list)

    @property
    def is_species(self) -> bool:
        return isinstance(self.element, libsbml.Species)

    @property
    def declared(self) -> float | None:
        """For a species, its amount or its concentration, whichever it has."""
        element = self.element
        if isinstance(element, libsbml.SpeciesReference):
            is_set = element.isSetStoichiometry() or element.getLevel() < 3
            return element.getStoichiometry() / element.getDenominator() if is_set else None
        if isinstance(element, libsbml.Compartment):
            return element.getSize() if element.isSetSize() or element.getLevel() == 1 else None
        names = ("InitialAmount", "InitialConcentration") if self.is_species else ("Value",)
        values = (getattr(element, f"get{k}")() for k in names if getattr(element, f"isSet{k}")())
        return next(values, None)


def references(reaction: Any) -> Iterator[tuple[Any, int]]:
    yield from ((own, -1) for own in reaction.getListOfReactants())
    yield from ((own, 1) for own in reaction.getListOfProducts())


def _names_in(tree: Any) -> Iterator[str]:
    pending = [tree]
    for own in pending:
        yield from [own.getName()] if own.getType() == libsbml.AST_NAME else []
        pending += map(own.getChild, range(own.getNumChildren()))


def with_math(elements: Any) -> list[Any]:
    """One without it has no effect."""
    return [own for own in elements if own.isSetMath()]


def quantities_of(model: Any, places: Places) -> dict[str, Quantity]:
    elements = [
        *model.getListOfSpecies(),
        *model.getListOfCompartments(),
        *model.getListOfParameters(),
    ]
    reactions = list(model.getListOfReactions())
    elements += [own for each in reactions for own, _ in references(each) if own.isSetId()]
    table: dict[str, Quantity] = {}
    for element in elements:
        if (
            table.setdefault(element.getId(), Quantity(element.getId(), element)).element
            is not element
        ):
            raise places.error(element, f"the identifier {element.getId()} is declared twice.")

    def target(element: Any, name: str) -> Quantity:
        if name not in table:
            raise places.error(element, f"{name} is not declared.")
        return table[name]

    for event in model.getListOfEvents():
        for own in with_math(event.getListOfEventAssignments()):
            target(own, own.getVariable()).role = Role.DISCRETE
    for own in with_math(model.getListOfInitialAssignments()):
        target(own, own.getSymbol()).assignment = own
    for reaction in (
        own for own in reactions if own.isSetKineticLaw() and own.getKineticLaw().isSetMath()
    ):
        for reference, sign in references(reaction):
            species = target(reference, reference.getSpecies())
            if not (species.element.getBoundaryCondition() or species.element.getConstant()):
                species.role = Role.STATE
                species.changes.append((reaction, reference, sign))
    rules = with_math(model.getListOfRules())
    for rule in (own for own in rules if not own.isAlgebraic()):
        quantity = target(rule, rule.getVariable())
        if quantity.rule is not None or quantity.changes:
            raise places.error(
                rule, f"{quantity.name} has this rule, and another rule or a reaction too."
            )
        quantity.rule, quantity.role = rule, Role.STATE if rule.isRate() else Role.ASSIGNED
    _match([own for own in rules if own.isAlgebraic()], table)
    return table


def _match(rules: list[Any], table: Mapping[str, Quantity]) -> None:
    """Each algebraic rule determines one quantity that is free to vary. It may show only through
    an assignment rule. Those without a value come first, and those that events set last."""
    free = [
        own
        for own in table.values()
        if own.role in (Role.CONSTANT, Role.DISCRETE)
        and (own.element.getLevel() == 1 or not own.element.getConstant())
    ]
    free.sort(
        key=lambda own: (own.role is Role.DISCRETE, bool(own.assignment), own.declared is not None)
    )
    uses: list[list[int]] = [[] for _ in free]
    for k, rule in enumerate(rules):
        names = list(dict.fromkeys(_names_in(rule.getMath())))
        for quantity in filter(None, map(table.get, names)):
            if quantity.role is Role.ASSIGNED:
                names += [name for name in _names_in(quantity.rule.getMath()) if name not in names]
        for own, quantity in zip(uses, free, strict=True):
            own += [k] if quantity.name in names else []
    for place in maximum_matching(uses).values():
        free[place].role = Role.ALGEBRAIC
