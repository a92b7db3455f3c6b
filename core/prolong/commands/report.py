"""`report`: one page about a model."""

import os
from dataclasses import replace
from functools import partial
from html import escape

from prolong.commands.analyze import Request, answer
from prolong.components.sampling import Component
from prolong.diagnosis.incidence import cancelling, incidence
from prolong.diagnosis.lines import differentiations, traced_form
from prolong.errors import IntegrationError, NoSolutionError, ProlongError, UnableError
from prolong.expressions.calculus import derivative
from prolong.formats.wording import in_spelling
from prolong.host import progress
from prolong.host.files import check_writable
from prolong.model import Model
from prolong.modes.situation import Situation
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
_POINTS = 500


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

    With `to` it has the trajectory too. With `output` it is saved there, also where the analysis is
    unable but has findings.
    """
    if output is not None:
        check_writable(os.fspath(output), getattr(model, "name", ""))
    task, limits = partial(_report, model, to, from_, backend, seed), Limits(timeout, memory)
    result, failure = run_one(task, limits) if limits else task()
    if output is not None:
        result.save(output)
    if isinstance(failure, UnableError):
        raise failure
    return result


def _report(
    model: Model, to: float | None, from_: float | None, backend: str, seed: int
) -> tuple[Report, ProlongError | None]:
    seen: list[tuple[System, Component]] = []
    subjects: list[System | Situation] = []
    try:
        request = Request(model, observer=lambda *pair: seen.append(pair), keeps=subjects.append)
        analysis = answer(request, backend, seed, time=from_)
    except (NoSolutionError, UnableError) as error:
        if isinstance(error, UnableError) and not error.findings:
            raise
        is_no, summary = isinstance(error, NoSolutionError), str(error)
        lines = _conflict(model, from_, backend, seed) if is_no else ()
        marked = {k for k in range(len(model.sides)) if model.line(k) in lines}
        contents = Contents(model, model, model.graph, None, error, error.findings, marked)
    else:
        contents, lines, summary = _structure(model, analysis, *seen[-1]), (), str(analysis)
        _values(contents, model, subjects[-1], to, from_)
    progress.report("writing the page")
    short = f"<div><b>{escape(model.name)}</b>{verdict(contents)}</div>"
    page, findings = document(contents), contents.findings
    result = Report(model.name, contents.analysis, lines, page, summary, short, findings)
    return result, contents.failure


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
    contents = Contents(model, shown, system.graph, analysis, None, analysis.findings)
    contents.removed, cancelled = removed, set()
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


def _values(
    contents: Contents,
    model: Model,
    subject: System | Situation,
    to: float | None,
    from_: float | None,
) -> None:
    """A start or a run that fails is reported on the page."""
    from prolong.commands.init import initial_values
    from prolong.commands.simulate import run_from, settings_of

    findings = list(contents.findings)
    if to is None and missing_values(model):
        contents.start = "Some parameters or inputs have no value, so there is no start to show."
    elif to is None and len(model.sides) > _UNGUIDED and not (model.initial or model.fixed):
        contents.start = "The model is large and has no guess, so no start was looked for."
    else:
        try:
            contents.start = initial_values(subject)
            findings += contents.start.findings
        except ProlongError as error:
            contents.start, findings = str(error), [*findings, *error.findings]
    if to is not None:
        try:
            settings = settings_of(model, to, None, None, _POINTS, from_)
            contents.run = run_from(subject, settings._replace(draws=True))
        except (NoSolutionError, UnableError) as error:
            contents.run = error.trajectory if isinstance(error, IntegrationError) else None
            contents.stopped = in_spelling(str(error), model.source.dotted)
            findings = [*error.findings, *findings]
    ordered = sorted(dict.fromkeys(findings), key=lambda finding: finding.severity != "error")
    contents.findings = tuple(ordered)
