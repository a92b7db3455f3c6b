"""The Modelica Association's compliance suite. A valid model must run to its end, so that its
assertions hold. An invalid one must be refused, be warned of, or stop at an assertion.

Usage: compliance.py FOLDER [PART_OF_A_NAME...], where FOLDER is a checkout of
modelica/Modelica-Compliance. It prints each case that is not right, and exits with 1 if one crashes
or breaks an assertion that should hold.
"""

import re
import sys
from collections import Counter
from functools import partial
from importlib import import_module
from pathlib import Path

import prolong
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all

RIGHT = {True: ("passes",), False: ("refused", "warned of", "stopped")}


def cases(folder):
    """The name of each, whether it is valid, and whether it calls foreign code."""
    for path in sorted(Path(folder, "ModelicaCompliance").rglob("*.mo")):
        text = path.read_text(errors="replace")
        if claim := re.search(r"shouldPass\s*=\s*(true|false)", text):
            is_foreign = re.search(r'\bexternal\s+"(C|FORTRAN)', text) is not None
            yield (
                ".".join(path.relative_to(folder).with_suffix("").parts),
                claim[1] == "true",
                is_foreign,
            )


def outcome(folder, name):
    """What happened, and why."""
    try:
        model = prolong.load(name, library=folder)
        # Other tools take an input of the model itself as 0.
        model = prolong.load(name, library=folder, values=dict.fromkeys(model.inputs, 0))
    except prolong.InputError as error:
        return "wrong" if "the model says" in str(error) else "refused", str(error)
    except prolong.UnableError as error:
        return "unable", str(error)
    for finding in model.source.findings:
        return "warned of", finding.message
    try:
        prolong.simulate(model, model.source.experiment.get("StopTime", 1), points=10)
    except prolong.InputError as error:
        return "refused", str(error)
    except prolong.ProlongError as error:
        return "wrong" if "the model says" in str(error) else "unable", str(error)
    return "passes", ""


def main(folder, *words):
    chosen = [case for case in cases(folder) if any(word in case[0] for word in words or [""])]
    # A forked worker then has them at once.
    for name in ("formats.modelica.reader", "commands.simulate", "runtime.trajectory"):
        import_module(f"prolong.{name}")
    for name in ("sksundae", "prolong_flint.engine"):
        import_module(name)
    tally, tasks = Counter(), [partial(outcome, folder, name) for name, *_ in chosen]
    for number, result in run_all(tasks, Limits(timeout=20, memory=4096), jobs=2):
        name, is_valid, is_foreign = chosen[number]
        verdict, reason = result if isinstance(result, tuple) else (result.kind, str(result))
        if not is_valid and verdict in ("wrong", "unable"):
            verdict = "stopped"
        group = "invalid" if not is_valid else "valid, foreign code" if is_foreign else "valid"
        tally[group, verdict] += 1
        if verdict not in RIGHT[is_valid]:
            print(f"{name.partition('.')[2]} ({group}): {verdict}. {reason}", flush=True)
    for (group, verdict), total in sorted(tally.items()):
        print(f"{group}: {total} {verdict}")
    return int(any(verdict in ("crash", "wrong") for _, verdict in tally))


if __name__ == "__main__":
    # Only forked workers know the functions of this script.
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
