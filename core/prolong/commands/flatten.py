"""`flatten`: the flat model, as Base Modelica."""

from prolong.errors import InputError, LimitError
from prolong.formats.modelica.base_writer import write_base
from prolong.model import Model
from prolong.reports.flattening import Flattening


def flatten(model: Model) -> Flattening:
    """Every command reads the text back from a file that ends in `.bmo`.

    >>> import prolong
    >>> flatten(prolong.parse("unknowns: x \\n x' = -x")).text.splitlines()[5].strip()
    "der('x') = -'x';"
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a model, not {type(model).__name__}.")
    try:
        text = write_base(model)
    except LimitError as error:
        raise LimitError(f"{model.name}: {error}.") from None
    return Flattening(model.name, text, model.source.findings)
