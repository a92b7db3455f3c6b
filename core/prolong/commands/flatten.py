"""`flatten`: the flat model, as Base Modelica."""

from warnings import warn

from prolong.errors import InputError, UnableError
from prolong.formats.modelica.base_writer import write_base
from prolong.host.route import stage
from prolong.model import Model
from prolong.reports.flattening import Flattening


def _with_symbols(model: Model) -> str | None:
    """None where the symbols make an equation too long, or hide a value that reading needs."""
    if model.source.with_symbols is None:
        return None
    try:
        with stage("reading with symbols"):
            return write_base(model.source.with_symbols())
    except (InputError, UnableError) as error:
        warn(f"The parameters of libraries are written as their values: {error}", stacklevel=1)
        return None


def flatten(model: Model) -> Flattening:
    """Every command reads the text back from a file that ends in `.bmo`.

    >>> import prolong
    >>> flatten(prolong.parse("unknowns: x \\n x' = -x")).text.splitlines()[5].strip()
    "der('x') = -'x';"
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {type(model).__name__}.")
    try:
        text = _with_symbols(model) or write_base(model)
    except UnableError as error:
        raise type(error)(f"{model.name}: {error}.") from None
    return Flattening(model.name, text, model.source.findings)
