"""The names by which an annotation asks for a C array."""

from typing import Any, TypeAlias

Floats: TypeAlias = Any
Ints: TypeAlias = Any
