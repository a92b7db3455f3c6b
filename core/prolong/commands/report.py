"""`report`: one page about a model."""

import os
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from prolong.commands.analyze import Request, answer
from prolong.components.sampling import Component
from prolong.diagnosis.incidence import cancelling, incidence
from prolong.diagnosis.lines import differentiations, traced_form
from prolong.errors import IntegrationError, NoSolutionError, ProlongError, UnableError
from prolong.expressions.calculus import derivative
from prolong.host import progress
from prolong.host.files import check_writable
from prolong.model import Model
from prolong.reports.analysis import Analysis
from prolong.reports.page.contents import Contents
from prolong.reports.page.document import document
from prolong.reports.page.result import Report
from prolong.reports.page.verdict import verdict
from prolong.running.limits import Limits
from prolong.running.workers import run_one
from prolong.solutions.intent import missing_values
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm

# A start is looked for without a guess up to this many equations.
_UNGUIDED = 300


def report(
    model: Model,
    output: str | os.PathLike[str] | None = None,
    *,
    to: float | None = None,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    timeout: float | None = None,
    memory: float | None = None,
) -> Report:
    """An HTML page that needs no network, also for a model with no solution.

    With `to` it has the trajectory too. With `output` it is saved there.
    """
    if output is not None:
        check_writable(os.fspath(output), getattr(model, "name", ""))
    task, limits = partial(_report, model, to, from_, backend, seed), Limits(timeout, memory)
    result = run_one(task, limits) if limits else task()
    if output is not None:
        result.save(output)
    return result


def _report(model: Model, to: float | None, from_: float | None, backend: str, seed: int) -> Report:
    seen: list[tuple[System, Component]] = []
    try:
        request = Request(model, observer=lambda *pair: seen.append(pair))
        analysis = answer(request, backend, seed, time=from_)
    except NoSolutionError as error:
        lines, summary = _conflict(model, from_, backend, seed), str(error)
        marked = {k for k in range(len(model.sides)) if model.line(k) in lines}
        contents = Contents(model, model.graph, failure=str(error), marked=marked)
    else:
        contents, lines, summary = _structure(model, analysis, *seen[-1]), (), str(analysis)
        _values(contents, model, to, from_=from_, backend=backend, seed=seed)
    progress.report("writing the page")
    short = f"<div><b>{escape(model.name)}</b>{verdict(contents)}</div>"
    return Report(model.name, contents.analysis, lines, document(contents), summary, short)


def _conflict(model: Model, from_: float | None, backend: str, seed: int) -> tuple[int, ...]:
    try:
        answer(Request(model, explain=True), backend, seed, time=from_)
    except (NoSolutionError, UnableError) as error:
        return getattr(error, "lines", ())
    return ()


def _structure(model: Model, analysis: Analysis, system: System, main: Component) -> Contents:
    """The system may be that of one mode, and lack the model's plain assignments."""
    removed = len(model.sides) - len(system.model.sides)
    shown = replace(system.model, source=model.source) if removed else model
    contents, cancelled = Contents(shown, system.graph, analysis, removed=removed), set()
    if (form := traced_form(system, main)) is not None:
        # The form also combines rows where plain differentiation would have done.
        structural = analysis.structural_index, analysis.structural_order
        if structural != (analysis.index, analysis.order):
            cancelled = cancelling(system, form)
        contents.differentiated = differentiations(form, main.figures)
        # A function that iterates has only a stand-in there.
        contents.hidden = [] if model.source.routines else _hidden(system, form, main)
    contents.marked, contents.incidence = {i for i, _ in cancelled}, incidence(system, cancelled)
    return contents


def _hidden(system: System, form: RegularForm, main: Component) -> list[tuple[int, list[int]]]:
    """The rows of the regular form and their derivatives, which a reader can trace to lines."""
    written, last = set(system.equations), 0 in form.offsets.d.values() and main.figures.index > 1
    steps = [(row, 0) for row in form.invariants]
    for row, c in zip(form.rows, form.offsets.c, strict=True):
        steps += [(row, k) for k in range(max(c + last, len(form.origins.get(row, ())) > 1))]
    rows = ((derivative(system.graph, r, k), list(form.origins.get(r, ()))) for r, k in steps)
    return [(node, origin) for node, origin in rows if node not in written]


def _values(contents: Contents, model: Model, to: float | None, **options: Any) -> None:
    """A start or a run that fails is reported on the page."""
    from prolong.commands.init import init
    from prolong.commands.simulate import simulate

    if to is None and missing_values(model):
        contents.start = "Some parameters or inputs have no value, so there is no start to show."
    elif to is None and len(model.sides) > _UNGUIDED and not (model.initial or model.fixed):
        contents.start = "The model is large and has no guess, so no start was looked for."
    else:
        try:
            contents.start = init(model, **options)
        except ProlongError as error:
            contents.start = str(error)
    if to is not None:
        try:
            contents.run = simulate(model, to, **options)
        except IntegrationError as error:
            contents.run, contents.stopped = error.trajectory, str(error)
        except (NoSolutionError, UnableError) as error:
            contents.stopped = str(error)
