"""Each published answer on a case, beside its record and beside the checker."""

from collections.abc import Sequence
from functools import lru_cache, partial
from math import isclose
from pathlib import Path
from typing import Any

import prolong
from prolong.algebra.ideals import Algebra
from prolong.algebra.polynomial import Budget
from prolong.commands.analyze import Request, answer
from prolong.components.polynomial_form import PolynomialForm
from prolong.errors import DisagreementError, NoSolutionError, UnableError
from prolong.expressions.dae import Dae
from prolong.formats.dae.reader import parse_equation
from prolong.formats.dae.writer import Printer
from prolong.interface import UnsupportedError
from prolong.model import Model
from prolong.reports.analysis import Analysis
from prolong.solutions.system import System
from prolong_checker.certificate import validated
from prolong_checker.verdict import confirm
from prolong_conformance.calls import ViolationError
from prolong_conformance.corpus import ANSWERS, Case
from prolong_conformance.runs import Run


def _checked(model: Model, backend: str, seed: int, generic: bool = False) -> Analysis:
    try:
        return answer(Request(model, generic, checked=True), backend, seed)
    except DisagreementError as error:
        raise ViolationError(str(error)) from None


@lru_cache(maxsize=1)
def _analysed(path: Path, content: bytes, backend: str, seed: int, generic: bool) -> Analysis:
    """The check of a case's ideal comes right after that of its figures, and needs the same."""
    return _checked(prolong.load(path), backend, seed, generic)


def figures(case: Case, backend: str, seed: int) -> dict[str, Any]:
    """The checker also confirms that the free values parametrise the solutions."""
    record = case.record
    found: dict[str, Any] = {"solvable": False}
    try:
        result = _analysed(
            case.path, case.path.read_bytes(), backend, seed, record.get("generic", False)
        )
    except NoSolutionError:
        pass
    else:
        found = {"solvable": True} | {key: result.to_dict().get(key) for key in ANSWERS}
    expected = {key: record[key] for key in ("solvable", *ANSWERS) if key in record}
    shown = dict(found)
    if found["solvable"] and "components" in record:
        expected["components"] = sorted(record["components"])
        shown["components"] = sorted([part.index, part.order] for part in result.components)
    for key, value in expected.items():
        if shown.get(key) != value:
            raise ViolationError(f"{key} is {shown.get(key)}, not {value}, in {case.path}")
    if found["solvable"] and result._certificate is None:
        raise UnableError(f"the checker could not confirm the answer: {result.check}")
    return found


def ideal(case: Case, backend: str, seed: int) -> dict[str, Any]:
    model = prolong.load(case.path)
    try:
        found = prolong.constraints(model, backend=backend, seed=seed)
    except NoSolutionError:
        raise ViolationError(f"no solution was found, in {case.path}") from None
    recorded, members = case.record.get("constraints"), partial(_members, model, backend)
    if recorded is not None and not same_ideal(model, found.constraints, recorded, backend):
        raise ViolationError(
            f"the constraints {found.constraints} do not generate {recorded}, in {case.path}"
        )
    if any(members([], found.constraints)) or not all(members([], found.identities)):
        raise ViolationError(f"the identities are not {found.identities}, in {case.path}")
    # What the written constraints give is not hidden. What needs a derivative of them is.
    graph, spell = model.graph, Printer(model, model.graph).plain
    top = [max((graph.nodes[k][2] for k in graph.jets(e)), default=0) for e in model.equations]
    low = [e for e, order in zip(model.equations, top, strict=True) if order < model.highest_order]
    plain = members(list(map(spell, low)), found.constraints)
    for text, must in zip(found.constraints, plain, strict=True):
        if must == (text in found.hidden) and (
            must or not members(list(map(spell, model.equations)), [text])[0]
        ):
            raise ViolationError(f"{text} is{' not' * must} hidden, in {case.path}")
    _check_on_solutions(model, [*found.constraints, *found.identities], backend, seed)
    return {key: getattr(found, key) for key in ("constraints", "hidden", "identities")}


def _check_on_solutions(model: Model, texts: list[str], backend: str, seed: int) -> None:
    """An engine without ranks gives no point."""
    try:
        evidence = _analysed(
            path := Path(model.name), path.read_bytes(), backend, seed, False
        )._certificate
    except UnsupportedError:
        return

    def questions(own: Dae) -> list[int]:
        return [parse_equation(own, own.graph, text) for text in texts]

    answers = (
        []
        if evidence is None
        else confirm(model, validated(evidence, model.name), seed, questions).answers
    )
    for text in (text for text, vanishes in zip(texts, answers, strict=False) if not vanishes):
        raise ViolationError(
            f"the checker finds that {text} is not 0 on a solution of {model.name}"
        )


def stated(run: Run, backend: str, seed: int) -> dict[str, Any]:
    found = run.answer(backend, seed)
    if run.words[0] == "reduce" and not found["exit"]:
        _check_reduced(run, found, backend, seed)
    return {}


def _check_reduced(run: Run, found: dict[str, Any], backend: str, seed: int) -> None:
    """It has the figures that it states, and starts where the model does."""
    reduced = prolong.parse(found["model"], name=f"{run.path} (reduced)")
    result = _checked(reduced, backend, seed)
    if (result.index, result.order) != (found["index"], found["order"]):
        raise ViolationError(f"{reduced.name} does not have the figures that reduce states")
    if result._certificate is None:
        raise UnableError(f"the checker could not confirm {reduced.name}: {result.check}")
    model = prolong.load(run.path)
    if model.initial and "--set" not in run.words:
        ours, theirs = (prolong.init(own, backend=backend).values for own in (model, reduced))
        for name in sorted(ours.keys() & theirs.keys()):
            if not isclose(ours[name], theirs[name], rel_tol=1e-7, abs_tol=1e-9):
                raise ViolationError(
                    f"{name} starts at {theirs[name]}, not {ours[name]}, in {reduced.name}"
                )


def same_ideal(model: Model, first: Sequence[str], second: Sequence[str], backend: str) -> bool:
    """Whether two lists of expressions generate one ideal, given the functions' identities."""
    return all(_members(model, backend, first, second) + _members(model, backend, second, first))


def _members(model: Model, backend: str, given: Sequence[str], asked: Sequence[str]) -> list[bool]:
    system = System.of(model, prolong.backend(backend), 0, backend)
    nodes = [parse_equation(model, system.graph, text) for text in (*given, *asked)]
    form = PolynomialForm(system, Budget(), nodes)
    identities = form.expand([a.identity for a in form.functions.atoms if a.identity is not None])
    both = form.expand(nodes)
    jets = sorted(
        {jet for item in both + identities for jet in form.symbols.jets(item)},
        key=lambda v: (-form.symbols[v][2], form.symbols[v][1]),
    )
    algebra = Algebra(system.space.engine, [jets])
    return list(
        algebra.contains(algebra.basis(both[: len(given)] + identities), both[len(given) :])
    )
