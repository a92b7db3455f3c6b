"""The poles of library examples at their start, beside those of OpenModelica's `linearize`.

Usage: poles.py REFERENCES [SEED [COUNT]], with the library on MODELICAPATH and OMC set. The sample
is drawn from the examples with 1 to 40 published states that OpenModelica linearises. Exits with 1
if a pole differs.
"""

import re
import sys
from collections import Counter
from functools import partial
from random import Random

import numpy as np
from scipy.optimize import linear_sum_assignment

import openmodelica
import prolong
from library import published_states
from measure import row, table
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all

TOLERANCE = 1e-4
# A double pole at 0 moves by the root of the rounding. So this share of the largest counts as 0,
# and so does 1e-6 a second.
NEGLIGIBLE = 1e-7
OTHER = "other poles, or none"


def distance(ours, theirs):
    """The largest difference of two matched poles, as a share of their size."""
    ours, theirs = np.array(ours)[:, None], np.array(theirs)[None, :]
    floor = NEGLIGIBLE / TOLERANCE * max(np.abs(theirs).max(), 10)
    gaps = np.abs(ours - theirs) / np.maximum(np.abs(theirs), floor)
    return gaps[linear_sum_assignment(gaps)].max()


def poles(name, states=()):
    """Away from rest they depend on the states. With z as those, the matrix is dz'/dx · dx/dz."""
    model = prolong.load(name)
    if not states:
        return prolong.linearize(model, inputs=[]).poles
    names = [re.sub(r"\W+", "_", state).replace("__", "_").strip("_") for state in states]
    linear = prolong.linearize(model, inputs=[], outputs=[*names, *(f"{k}'" for k in names)])
    values, rates = np.split(linear.C, 2)
    return np.linalg.eigvals(rates @ np.linalg.inv(values))


def verdict(name):
    """By default it takes finite differences. What else it can be asked shows which is right."""
    for kind, options, in_its_states in (
        ("the same", {}, False),
        ("the same as its symbolic Jacobian's", {"is_symbolic": True}, False),
        ("the same in its choice of states", {}, True),
        ("the same as its own a moment later, past a kink", {"time": 1e-6}, False),
    ):
        matrix, states = openmodelica.linear_model(name, **options)
        task = partial(poles, name, states if in_its_states else ())
        ((_, ours),) = run_all([task], Limits(120, 4096))
        if isinstance(ours, prolong.ProlongError):
            print(ours, file=sys.stderr)
        elif len(ours) == len(matrix) and distance(ours, np.linalg.eigvals(matrix)) <= TOLERANCE:
            return kind
    return OTHER


def main(folder, seed="0", count="30"):
    names = sorted(name for name, states in published_states(folder).items() if 0 < states <= 40)
    Random(int(seed)).shuffle(names)
    counts = Counter()
    for name in names:
        if openmodelica.linear_model(name)[0]:
            counts[kind := verdict(name)] += 1
            print(name, kind, sep=" | ", file=sys.stderr, flush=True)
            if counts.total() == int(count):
                break
    table("Poles", "Outcome", "Examples")
    for kind, own in counts.most_common():
        row(kind, own)
    return bool(counts[OTHER])


if __name__ == "__main__":
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
