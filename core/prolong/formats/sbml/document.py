"""An SBML text as libSBML's model, and what is refused before any of it is read."""

import re
from typing import Any

import libsbml

from prolong.errors import InputError, UnableError

# These say how a model looks or what it is about, and change no equation.
_HARMLESS = ("layout", "render", "groups", "l3v2extendedmath")


class Places:
    """Errors that name the file and the line of an element."""

    def __init__(self, name: str) -> None:
        self.name = name

    def error(self, element: Any, message: str) -> InputError:
        return InputError(f"{self.name}:{element.getLine()}: {message}")

    def unsupported(self, element: Any, what: str) -> UnableError:
        return UnableError(f"{self.name}:{element.getLine()}: {what} is not supported.")


def document_of(text: str, name: str) -> Any:
    """It owns its model, and so must be kept for as long as that is used."""
    if found := re.search(r"<!(ENTITY|DOCTYPE)", text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"{name}:{line}: SBML has no document type or entities, and they are not read. Remove"
            " this declaration."
        )
    # The text is decoded already, whatever its declaration says.
    body = re.sub(r"\A\s*<\?xml[^>]*>", lambda head: "\n" * head[0].count("\n"), text)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
    errors = map(document.getError, range(document.getNumErrors()))
    for error in errors:
        is_grave = error.isFatal() or error.isXML() or document.getModel() is None
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and (
            is_grave or error.getErrorId() // 100 == 102
        ):
            raise InputError(
                f"{name}:{error.getLine()}: this is no valid SBML: {error.getShortMessage()}."
            )
    if document.getModel() is None:
        raise InputError(f"{name}:1: this SBML document has no model.")
    spaces = document.getNamespaces()
    for uri in map(spaces.getURI, range(spaces.getNumNamespaces())):
        package = re.fullmatch(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d+", uri)
        if package and package[1] not in _HARMLESS and f"<{spaces.getPrefix(uri)}:" in text:
            raise UnableError(
                f"{name}:{document.getLine()}: the SBML package {package[1]} is not supported."
            )
    return document
