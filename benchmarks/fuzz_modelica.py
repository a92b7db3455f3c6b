"""Damages Modelica files at random, and reads each. None may end in an internal error.

Usage: fuzz_modelica.py FOLDER [COUNT [SEED]], where FOLDER has the models, and the libraries that
they use. It prints each kind of internal error once, and then exits with 1.
"""

import re
import sys
import tempfile
import traceback
import warnings
from functools import partial
from pathlib import Path
from random import Random

import prolong
from prolong.formats.modelica.syntax.tokens import KEYWORDS
from prolong.host.ownership import claim
from prolong.running.limits import Limits
from prolong.running.workers import run_all

AT_ONCE = 100
OPERATORS = ("+", "-", "*", "/", "^", "<", ">=", "==", "<>", "and", "or", ":")
PREFIXES = ("parameter", "constant", "discrete", "input", "output", "flow", "inner", "outer")
CLASSES = ("model", "record", "connector", "function", "package", "type", "class", "block")


def tokens_of(path):
    text = re.sub(
        r"(?s)//[^\n]*|annotation\s*\(.*?\)\s*;(?=\s*end)", "", path.read_text(errors="replace")
    )
    return re.findall(r'"(?:[^"\\]|\\.)*"|\d[\d.]*|\w+|[:<>=]=|<>|\S', text)


def kind_of(token):
    if token in OPERATORS or token in PREFIXES or token in CLASSES:
        return next(kind for kind in (OPERATORS, PREFIXES, CLASSES) if token in kind)
    is_value = token not in KEYWORDS and (token[0].isalnum() or token[0] == '"')
    return "value" if is_value or token in ("true", "false") else None


def damaged(random, models):
    """Most changes keep the kind of a token, so that the file still parses."""
    tokens = list(random.choice(models))
    # Not the names at the head and the foot, which must agree.
    places = [k for k in range(len(tokens) // 4, len(tokens) - 3) if kind_of(tokens[k])]
    for place in random.sample(places, min(len(places), random.choice([1, 1, 2, 3]))):
        kind, donor = kind_of(tokens[place]), random.choice([tokens, random.choice(models)])
        alike = [own for own in donor if kind_of(own) == kind] if kind == "value" else kind
        tokens[place] = random.choice(alike or donor if random.random() < 0.95 else donor)
    return " ".join(tokens)


def faults(folder, models, seed):
    """The last line of code and the text of each input that ends in an internal error."""
    random, seen = Random(seed), {}
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        path = Path(scratch, "Damaged.mo")
        for _ in range(AT_ONCE):
            path.write_text(text := damaged(random, models))
            try:
                prolong.flatten(prolong.load(path, library=folder))
            except prolong.ProlongError:
                pass
            except Exception as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                seen[f"{Path(frame.filename).name}:{frame.lineno}: {type(error).__name__}"] = text
    return seen


def main(folder, count=20_000, seed=0):
    paths = (path for path in sorted(Path(folder).rglob("*.mo")) if path.name != "package.mo")
    models = [tokens for tokens in map(tokens_of, paths) if 0 < len(tokens) < 2_000]
    seeds, seen = range(int(seed), int(seed) + int(count) // AT_ONCE), {}
    tasks = [partial(faults, folder, models, own) for own in seeds]
    for number, outcome in run_all(tasks, Limits(timeout=120, memory=4096), jobs=2):
        own = outcome if isinstance(outcome, dict) else {f"seed {seeds[number]}": str(outcome)}
        for place in own.keys() - seen.keys():
            print(f"{place}\n  {own[place]}", flush=True)
        seen |= own
    print(f"{len(seeds) * AT_ONCE} inputs, {len(seen)} kinds of internal error")
    return int(bool(seen))


if __name__ == "__main__":
    # Only forked workers know the functions of this script.
    claim()
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
