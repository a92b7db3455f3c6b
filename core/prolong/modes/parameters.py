"""A model with some parameters as discrete variables, so that one plant serves all their values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from prolong.errors import InputError
from prolong.expressions.dae import OPEN, Dae
from prolong.expressions.events import Discrete
from prolong.expressions.graph import HELD, PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong.formats.dae.reader import read_text
from prolong.formats.dae.writer import write


def with_values(model: Dae, values: Mapping[str, object]) -> Dae:
    """The model read again, as with `--set`."""
    spelled = {model.source.spelled(name) for name in values} | set(values)
    kept = {k: v for k, v in model.settings.items() if model.source.spelled(k) not in spelled}
    if model.source.read_again is not None:
        return model.source.read_again(kept | dict(values))
    if model.source.text:
        return read_text(model.source.text, model.name, kept | dict(values))
    return read_text(write(model), model.name, values)


def with_arguments(model: Dae, names: Sequence[str]) -> Dae:
    """Those parameters are its last discrete variables, which no event changes.

    Raises `InputError` if one of them is no parameter, or shapes the model.
    """
    model = with_values(model, dict.fromkeys(names, OPEN))
    graph, first = model.graph, len(model.events.discrete)
    places = {model.source.spelled(name): k for k, name in enumerate(model.parameters)}
    places |= {name: k for k, name in enumerate(model.parameters)}
    if not places.keys() >= set(names):
        raise InputError(f"{model.name}: only a parameter can be an argument.")
    leaves = {
        graph.node(PARAMETER, places[name]): graph.node(HELD, first + k)
        for k, name in enumerate(names)
    }
    plain = [model.parameters[places[name]] for name in names]
    own = replace(model, lets={}, homotopy=None).mapped(Rewriter(graph, leaves))
    arguments = (
        Discrete(name, "hidden", *[leaf] * 4)
        for name, leaf in zip(plain, leaves.values(), strict=True)
    )
    return replace(
        own,
        values={**model.values, **dict(zip(plain, leaves.values(), strict=True))},
        events=replace(own.events, discrete=(*own.events.discrete, *arguments)),
    )
