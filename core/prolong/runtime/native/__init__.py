"""Everything that happens within a step, in Python that Cython compiles as it stands.

`hatch_build.py` reads the annotations: `Floats` and `Ints` become pointers, and a class that
derives from `Native` a C structure. Only `primitives` and `cvode` have a second text, in Cython.
Without the kernel these same files run, far more slowly.
"""

import os

from prolong.host import kernel

_COMPILED = os.path.join(__path__[0], "compiled")
if kernel.compiled and os.path.isdir(_COMPILED):
    __path__.insert(0, _COMPILED)
