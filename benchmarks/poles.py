"""The poles of library examples at their start, beside those of OpenModelica's `linearize`.

Usage: poles.py REFERENCES [SEED [COUNT]], with the library on MODELICAPATH and OMC set. The sample
is drawn from the examples with 1 to 40 published states that OpenModelica linearises. Exits with 1
if a pole differs.
"""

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
# A double pole at 0 moves by the root of the rounding, so this share of the largest counts as 0.
NEGLIGIBLE = 1e-7


def distance(ours, theirs):
    """The largest difference of two matched poles, as a share of their size."""
    ours, theirs = np.array(ours)[:, None], np.array(theirs)[None, :]
    floor = NEGLIGIBLE / TOLERANCE * max(np.abs(theirs).max(), 1e-3)
    gaps = np.abs(ours - theirs) / np.maximum(np.abs(theirs), floor)
    return gaps[linear_sum_assignment(gaps)].max()


def verdict(name, matrix):
    poles = prolong.linearize(prolong.load(name), inputs=[]).poles
    if len(poles) != len(matrix):
        return "other poles", f"{len(poles)} states, not {len(matrix)}"
    gap = distance(poles, np.linalg.eigvals(matrix))
    return "the same poles" if gap <= TOLERANCE else "other poles", f"{gap:.0e}"


def main(folder, seed="0", count="30"):
    names = sorted(name for name, states in published_states(folder).items() if 0 < states <= 40)
    Random(int(seed)).shuffle(names)
    counts = Counter()
    for name in names:
        if len(matrix := openmodelica.state_matrix(name)):
            ((_, found),) = run_all([partial(verdict, name, matrix)], Limits(120, 4096))
            kind, detail = found if isinstance(found, tuple) else (found.kind, found)
            counts[kind] += 1
            print(name, kind, detail, sep=" | ", file=sys.stderr, flush=True)
            if counts.total() == int(count):
                break
    table("Poles", "Outcome", "Examples")
    for kind, own in counts.most_common():
        row(kind, own)
    return bool(counts["other poles"])


if __name__ == "__main__":
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
