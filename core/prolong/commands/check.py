"""`check`: whether a certificate shows its claims."""

import os
from collections.abc import Mapping
from functools import partial
from math import isclose
from typing import Any

from prolong.errors import InputError
from prolong.expressions.graph import JET
from prolong.formats.wording import shortened
from prolong.host.route import recording, stage
from prolong.model import Model
from prolong.reports.certificates import Verdict
from prolong.reports.results import Guarantee
from prolong.running.limits import Limits
from prolong.running.workers import run_one
from prolong_checker.certificate import Certificate, RejectedError, read, validated
from prolong_checker.verdict import Confirmed, confirm

_REJECTED = "A rejection is of this evidence. Other evidence may still show the same claims."


def check(
    model: Model,
    certificate: str | os.PathLike[str] | Mapping[str, Any],
    *,
    seed: int = 0,
    timeout: float | None = None,
    memory: float | None = None,
) -> Verdict:
    """Confirm or reject a file that `analyze` wrote, or its content, without any engine."""
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {type(model).__name__}. See prolong.load.")
    if limits := Limits(timeout, memory):
        return run_one(partial(check, model, certificate, seed=seed), limits)
    if isinstance(certificate, str | os.PathLike):
        given = read(certificate)
    else:
        given = validated(certificate, "<certificate>")
    kind = "probable" if int(given.prime) else "numerical"
    with recording() as route, stage("checker") as record:
        try:
            found, record.outcome = confirm(model, given, seed), "confirmed"
        except RejectedError as error:
            found, record.outcome, reason = None, "rejected", str(error)
    if found is None:
        guarantee = Guarantee(kind, None, seed, (_REJECTED,))
        return Verdict(model.name, False, reason, guarantee, route=tuple(route))
    claims = given.claims
    reason = "with generic right-hand sides, " * given.generic + (
        f"index {claims.index}, sigma {claims.sigma}, order {claims.order} and differential"
        f" dimension {claims.differential_dimension} hold, as do mu and the free values"
    )
    guarantee = Guarantee(kind, None, seed, _notes(model, given, found))
    return Verdict(model.name, True, reason, guarantee, route=tuple(route))


def _notes(model: Model, given: Certificate, found: Confirmed) -> tuple[str, ...]:
    notes = ["Proved: the certificate is for this model, with these values and this guess."]
    if found.kind == "modular":
        notes += [
            "Proved: no rank is lower than the figures need, by pivots modulo a prime.",
            "Only probable: that none is higher. The zeros are exact, but at one random point"
            f" beside the certificate's, modulo a power of the prime with {found.bits} bits.",
        ]
    else:
        notes.append(
            f"Only probable: the ranks. They were taken at a random {found.kind} point beside the"
            f" certificate's, and zeros were told in floats of {found.bits} bits."
        )
    notes.append("Not checked: whether another component is larger, or is the one a guess picks.")
    if given.multiplicities:
        places = shortened(list(given.multiplicities))
        notes.append(f"Repeated factors were removed from equation {places}.")
    if given.mode:
        notes.append(
            f"The mode holds at the certificate's start, at t = {float(given.start.get('t', 0)):g}."
            " That start, and the discrete values there, were taken as given."
        )
        if moved := _moved(model, given):
            notes.append(f"That start does not keep the guess for {shortened(moved)}.")
    return tuple(notes)


def _moved(model: Model, given: Certificate) -> list[str]:
    graph, found = model.graph, []
    for leaf, guess in model.initial.items():
        (op, j, order), name = graph.nodes[leaf], model.leaf_name(*graph.nodes[leaf])
        is_state = op == JET and order < model.orders[j] and name not in model.source.defaults
        if is_state and name in given.start and guess in graph.rational:
            kept = isclose(float(given.start[name]), graph.rational[guess], rel_tol=1e-4)
            found += [name] * (not kept)
    return found
