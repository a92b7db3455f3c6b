"""A `.mo` file to a model."""

from collections.abc import Mapping
from importlib.util import find_spec

from prolong.errors import LimitError, UnableError
from prolong.expressions.dae import Dae


def read_modelica(text: str, name: str, values: Mapping[str, object]) -> Dae:
    if find_spec("pymoca") is None:
        raise UnableError(
            f'{name}: Modelica needs the extra [modelica]: pip install ".[modelica]".'
        )
    from prolong.formats.modelica.flat import flat_model
    from prolong.formats.modelica.syntax import Source

    source = Source(name)
    try:
        return flat_model(text, source, {key: str(value) for key, value in values.items()})
    except RecursionError:
        raise source.error(
            "classes or expressions nest too deeply, or contain themselves.", LimitError
        ) from None
    except LimitError as error:
        raise (
            error if str(error).startswith(name) else source.error(str(error), LimitError)
        ) from None
    except ZeroDivisionError:
        raise source.error("division by zero. Check the values used here.") from None
    except (ValueError, IndexError) as error:
        raise source.error(f"the sizes of arrays do not match: {error}.") from None
