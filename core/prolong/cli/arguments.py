"""The commands and their options."""

import argparse
import re
from typing import Any, NoReturn

import prolong
from prolong.errors import InputError

_OVERVIEW = """examples:
  prolong analyze pendulum.dae            index, order and free initial values
  prolong constraints pendulum.dae        the hidden constraints too
  prolong compare pendulum.dae            the same on every engine
  prolong simulate pendulum.dae --to 10 --plot swing.png
  prolong report pendulum.dae -o pendulum.html
  prolong COMMAND --help                  more on one command

exit codes: 0 answered, 1 the answer is no, 2 bad input, 3 unable"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}. See {self.prog} --help.")


def _setting(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not name.strip() or not value.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, as in g=9.81, not '{text}'")
    return name.strip(), value


def _megabytes(text: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d*)?) ?(?:([MG])i?B?)?", text, re.IGNORECASE)
    if match is None:
        raise argparse.ArgumentTypeError(f"expected a size such as 500M or 4G, not '{text}'")
    return float(match[1]) * (1024 if match[2] in ("G", "g") else 1)


def _count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not '{text}'")
    return int(text)


def _flag(text: str) -> dict[str, Any]:
    return {"action": "store_true", "help": text}


_OPTIONS: dict[str, dict[str, Any]] = {
    "file": {"metavar": "FILE", "help": "a model, a Modelica class name, or - for standard input"},
    "files": {
        "metavar": "FILE",
        "nargs": "+",
        "help": "models, folders of them, or - for standard input",
    },
    "--json": _flag("print JSON, and nothing else, on stdout"),
    "--debug": _flag("show the traceback of an internal error"),
    "--verbose": _flag("log each stage on stderr, with its outcome and its time"),
    "--strict": _flag("exit with 1 if there is any finding about the model"),
    "--backend": {"default": "auto", "metavar": "NAME", "help": "the engine (default: auto)"},
    "--seed": {
        "type": int,
        "default": 0,
        "metavar": "N",
        "help": "the same seed gives the same output",
    },
    "--timeout": {
        "type": float,
        "metavar": "SECONDS",
        "help": "give up on a model after this long",
    },
    "--memory": {"type": _megabytes, "metavar": "SIZE", "help": "give up past this much: 500M, 4G"},
    "--set": {
        "type": _setting,
        "action": "append",
        "default": [],
        "metavar": "NAME=VALUE",
        "help": "give a parameter a value, or an input a formula in t",
    },
    "--generic": _flag("give each equation a generic right-hand side"),
    "--prove": _flag("take ranks modulo the ideal; for small models"),
    "--error-bound": {"type": float, "metavar": "EPS", "help": "meet this proved chance of error"},
    "--verify": _flag("have a second engine confirm the answer, and for analyze the checker too"),
    "--certificate": {
        "default": argparse.SUPPRESS,
        "metavar": "OUT.json",
        "help": "write the evidence, for check",
    },
    "certificate": {"metavar": "CERTIFICATE", "help": "a file that analyze --certificate wrote"},
    "--explain": _flag("say which engine was chosen and why; analyze adds a diagnosis by line"),
    "--unexpanded": _flag("the hidden constraints as let lines, with no Gröbner basis"),
    "--budget": {
        "type": float,
        "default": argparse.SUPPRESS,
        "metavar": "N",
        "help": "operations to allow for the canonical basis, or inf (default: 1e6)",
    },
    "--backends": {
        "action": "append",
        "dest": "backend",
        "metavar": "NAME",
        "help": "an engine; may repeat (default: all)",
    },
    "--corpus": {"metavar": "DIR", "help": "add the cases in this folder"},
    "--cases": {
        "default": argparse.SUPPRESS,
        "metavar": "DIR",
        "help": "where to write a faulty call (default: a new temporary folder)",
    },
    "--full": _flag("take the slow cases too, and more generated inputs"),
    "--only": {"metavar": "PATTERN", "help": "run the checks whose names match"},
    "equation": {"metavar": "EQUATION", "help": "an equation in the model's names"},
    "name": {"metavar": "NAME", "help": "the engine's name, and the folder to make"},
    "--at": {"metavar": "x=1,y=2", "help": "say whether a solution starts here, and is unique"},
    "--keep": {"required": True, "metavar": "x,y", "help": "the unknowns to keep"},
    "--modified": _flag("take each unknown at its own highest order"),
    "--all": _flag("every real steady state of a rational model, with their count"),
    "--point": {"choices": ("start", "steady"), "default": "start", "help": "default: start"},
    "--inputs": {
        "action": "extend",
        "nargs": "+",
        "metavar": "u,k",
        "help": "inputs or parameters (default: the model's inputs)",
    },
    "--outputs": {
        "action": "extend",
        "nargs": "+",
        "metavar": "x,y",
        "help": "unknowns or expressions (default: the model's outputs)",
    },
    "--form": {"choices": ("dummy", "kronecker"), "default": "dummy", "help": "default: dummy"},
    "--fix": {"metavar": "x,x'=0", "help": "hold these values, given here or under initial:"},
    "--to": {
        "type": float,
        "metavar": "T",
        "help": "integrate up to T (default: the model's experiment)",
    },
    "--model": {"metavar": "NAME", "help": "the class to take from a Modelica file or package"},
    "--library": {
        "action": "append",
        "default": [],
        "metavar": "DIR",
        "help": "a folder of Modelica libraries; may repeat",
    },
    "--from": {
        "type": float,
        "dest": "from_",
        # Left out, it is no option at all, and so no part of a stored result's fingerprint.
        "default": argparse.SUPPRESS,
        "metavar": "T0",
        "help": "the start time (default: 0)",
    },
    "--rtol": {
        "type": float,
        "metavar": "R",
        "help": "relative tolerance (default: the model's experiment, or 1e-8)",
    },
    "--atol": {
        "type": float,
        "metavar": "A",
        "help": "absolute tolerance (default: rtol / 100 of each state's size)",
    },
    "--points": {
        "type": _count,
        "default": 500,
        "metavar": "N",
        "help": "output intervals (default: 500)",
    },
    "--csv": {"metavar": "OUT", "help": "write the trajectory"},
    "--mat": {"metavar": "OUT.mat", "help": "write the trajectory for Modelica's viewers"},
    # Left out, these three are no options at all, like --from.
    "--start": {
        "choices": ("initial", "steady"),
        "default": argparse.SUPPRESS,
        "help": "where the run begins (default: initial)",
    },
    "--input": {
        "action": "append",
        "dest": "inputs",
        "default": argparse.SUPPRESS,
        "metavar": "u=FILE.csv:COLUMN",
        "help": "measured values of an input; may repeat",
    },
    "--variables": {
        "action": "append",
        "default": argparse.SUPPRESS,
        "metavar": "PATTERN",
        "help": "report only the variables that match, such as 'load.*'; may repeat",
    },
    "--plot": {"metavar": "OUT.png", "help": "plot the unknowns"},
    "--jobs": {"type": _count, "default": 1, "metavar": "N", "help": "work on N models at once"},
    "--runs": {
        "type": _count,
        "metavar": "N",
        "help": "make N runs of a sweep at once (default: one on each core)",
    },
    "--sweep": {
        "action": "append",
        "metavar": "k=1,2,5",
        "help": "one run for each value, or for each row of a CSV file; may repeat",
    },
    "--checks": {
        "type": _count,
        "default": 2,
        "metavar": "N",
        "help": "run N checks at once (default: 2)",
    },
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask scheduler"},
    "--output": {"metavar": "OUT", "help": "write to this file"},
    "--page": {"metavar": "OUT.html", "required": True, "help": "write the page to this file"},
    "--resume": _flag("skip what the output file already has"),
}
_SPELLINGS = {
    **dict.fromkeys(("--output", "--page"), ("-o", "--output")),
    "--backends": ("--backend",),
    "--point": ("--at",),
    "--variables": ("--only",),
    **dict.fromkeys(("--checks", "--runs"), ("--jobs",)),
    "--verbose": ("-v", "--verbose"),
}
_EVERYWHERE = ("--json", "--debug", "--verbose", "--strict")
_LIMITS = "--seed --timeout --memory"
_COMPUTING = f"--backend --set --model --library {_LIMITS}"
_BATCH = "--jobs --output --resume --scheduler"

# Command -> what it does, its arguments, and examples.
COMMANDS = {
    "analyze": (
        "the index, sigma and order of models",
        "files --generic --prove --error-bound --verify --certificate --explain --from"
        f" {_COMPUTING} {_BATCH}",
        [
            "pendulum.dae",
            "pendulum.dae --set g=0 --prove",
            "library/ --jobs 2 -o results.jsonl --resume",
        ],
    ),
    "check": (
        "confirm or reject a certificate, with no engine",
        f"file certificate --set --model --library {_LIMITS}",
        ["pendulum.dae pendulum.json"],
    ),
    "constraints": (
        "the constraints on initial values, written and hidden",
        f"file --unexpanded --budget --verify --explain --from {_COMPUTING}",
        ["pendulum.dae", "large.dae --unexpanded"],
    ),
    "compare": (
        "the answers and times of every engine, side by side",
        f"files --backends --cases --set --model --library {_LIMITS} {_BATCH}",
        ["pendulum.dae", "library/ --backend flint --backend singular --timeout 60"],
    ),
    "conformance": (
        "check engines against the laws of the interface, the corpus and each other",
        f"--backends --corpus --full --only --checks {_LIMITS}",
        ["--backend flint", "--full --jobs 4", "--corpus my-cases --only 'corpus/*'"],
    ),
    "complete": (
        "the completion of Pritchard and Sit, with explicit vector fields",
        f"file --at --verify --explain {_COMPUTING}",
        ["hyperbola.dae", "hyperbola.dae --at x=2,y=0"],
    ),
    "eliminate": (
        "the differential equations that some of the unknowns satisfy",
        f"file --keep --generic --verify --explain --from {_COMPUTING}",
        ["pendulum.dae --keep y"],
    ),
    "implicit": (
        "an equivalent implicit ODE system, one polynomial for each unknown",
        f"file --modified --generic --verify --explain --from {_COMPUTING}",
        ["pendulum.dae --modified"],
    ),
    "implies": (
        "whether an equation follows from the model",
        f"file equation --verify --explain --from {_COMPUTING}",
        ["pendulum.dae \"x*x' + y*y' = 0\""],
    ),
    "reduce": (
        "an equivalent model of index at most 1",
        f"file --form --output --explain --from {_COMPUTING}",
        ["pendulum.dae -o reduced.dae", "pendulum.dae --form kronecker"],
    ),
    "init": (
        "real initial values that satisfy every constraint",
        f"file --fix --explain --from {_COMPUTING}",
        ["pendulum.dae", 'pendulum.dae --fix "x=0.8,x\'"'],
    ),
    "simulate": (
        "reduce, initialise and integrate",
        f"file --to --rtol --atol --points --fix --start --input --variables --csv --mat --plot"
        f" --explain --from {_COMPUTING} --sweep --runs --output --resume --scheduler",
        [
            "pendulum.dae --to 10 --csv swing.csv --plot swing.png",
            "pendulum.dae --to 10 --sweep g=1.6,3.7,9.8 -o planets.jsonl",
            "heater.dae --to 60 --start steady --input power=log.csv:P --only T --mat out.mat",
            "circuit.mo --to 1 --set 'u=sin(t)'",
            "Modelica.Mechanics.Rotational.Examples.First --library libraries",
        ],
    ),
    "steady": (
        "where the model is at rest, with its conserved totals as at the start",
        f"file --all --fix --explain --from {_COMPUTING}",
        ["isomers.dae", "reactor.dae --all", "pathway.xml --set k1=0.2"],
    ),
    "linearize": (
        "a state-space model, its poles and its transfer function",
        f"file --point --inputs --outputs --fix --explain --from {_COMPUTING}",
        ["pendulum.dae", "motor.mo --at steady --inputs u --outputs load.w"],
    ),
    "flatten": (
        "the flat model, as Base Modelica",
        "file --output --set --model --library --timeout --memory",
        ["circuit.mo -o circuit.bmo"],
    ),
    "report": (
        "one HTML page about a model, to look at or to send",
        f"file --page --to --from {_COMPUTING}",
        ["pendulum.dae -o pendulum.html --to 10"],
    ),
    "calibrate": (
        "measure the engines on this machine, for auto",
        "--backends --timeout",
        ["--timeout 10"],
    ),
    "new-backend": ("write an installable engine plugin", "name", ["acme"]),
    "backends": ("the installed engines and readers", "", ["--json"]),
}


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }
    summary = "The exact index, order and hidden constraints of differential-algebraic equations."
    parser = _Parser(prog="prolong", description=summary, epilog=_OVERVIEW, **style)
    parser.add_argument("--version", action="version", version=f"prolong {prolong.__version__}")
    for name in _EVERYWHERE:
        parser.add_argument(*_SPELLINGS.get(name, [name]), **_OPTIONS[name])
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command, (purpose, options, examples) in COMMANDS.items():
        epilog = "examples:" + "".join(f"\n  prolong {command} {example}" for example in examples)
        own = commands.add_parser(
            command, help=purpose, description=purpose, epilog=epilog, **style
        )
        for name in options.split() if command in arguments else ():
            own.add_argument(*_SPELLINGS.get(name, [name]), **_OPTIONS[name])
        for name in _EVERYWHERE:
            own.add_argument(
                *_SPELLINGS.get(name, [name]), **_OPTIONS[name], default=argparse.SUPPRESS
            )
    return parser.parse_args(arguments or ["--help"])
