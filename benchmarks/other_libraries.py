"""A seeded sample of the examples of other libraries, beside OpenModelica's counts of states.

Usage: other_libraries.py [SEED] [PACKAGE...], with ibpsa/modelica-ibpsa, OpenIPSL/OpenIPSL and the
standard library on MODELICAPATH. An example is a class with an `experiment`, in a file of its own,
that OpenModelica translates to C. Exits with 1 if an order is not that tool's.
"""

import re
import sys
from functools import partial
from itertools import islice
from random import Random

import openmodelica
from library import analysed, report
from prolong.formats.modelica.instances.library import installed
from prolong.host.ownership import claim

PACKAGES = ("IBPSA.Fluid", "OpenIPSL.Tests")
SIZE = 50


def sample(package, seed):
    """The name of each example -> its count of states."""
    library, *inner = package.split(".")
    root = installed([])[library][0]
    names = sorted(
        ".".join([library, *path.relative_to(root).with_suffix("").parts])
        for path in root.joinpath(*inner).rglob("*.mo")
        if path.name != "package.mo"
        and re.search(r"\bexperiment\s*\(", path.read_text(errors="replace"))
    )
    Random(seed).shuffle(names)
    counts = ((name, openmodelica.states(name)) for name in names)
    return dict(islice((pair for pair in counts if pair[1] is not None), SIZE))


def main(seed="0", *packages):
    if openmodelica.EXECUTABLE is None:
        return "OpenModelica was not found. Set OMC to its executable."
    failures = 0
    for package in packages or PACKAGES:
        counts = sample(package, int(seed))
        parts = {"analyze": lambda name, counts=counts: partial(analysed, name, counts[name])}
        failures += report(package, counts, parts)
    return min(failures, 1)


if __name__ == "__main__":
    # Only forked workers know the functions of this script.
    claim()
    sys.exit(main(*sys.argv[1:]))
