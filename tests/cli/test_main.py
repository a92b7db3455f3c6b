import os
import pty
import subprocess

import pytest

import prolong
from prolong.cli.arguments import COMMANDS
from prolong_conformance.corpus import SHIPPED
from support import COMMAND, PENDULUM, changed_flint, run, run_json


def test_the_json_keys_of_analyze():
    code, (found,) = run_json("analyze", PENDULUM)
    keys = (
        "file index sigma order mu differential_dimension free_initial_values"
        " structural_index components backend guarantee"
    )
    assert (code, set(keys.split()) - found.keys(), "bounds" in found) == (0, set(), False)
    assert found["guarantee"] == {
        "kind": "probable",
        "error_bound": None,
        "seed": 0,
        "assumptions": [],
    }


def test_standard_input():
    assert run("analyze", "-", input="unknowns: x\nx' = x").stdout.startswith(
        "<stdin>: index 0, order 1"
    )


@pytest.mark.parametrize(
    ("arguments", "code", "kind", "words"),
    [
        (["analyze", SHIPPED / "inconsistent.dae"], 1, "no_solution", "no solution"),
        (["analyze", "missing.dae"], 2, "input", "missing.dae: no such file"),
        (["analyze", os.devnull], 2, "input", "empty"),
        (["analyze", PENDULUM, "--backend", "flnt"], 2, "input", "Did you mean 'flint'"),
        (["analyze", PENDULUM, "--set", "g"], 2, "input", "NAME=VALUE"),
        (["analyze", PENDULUM, "--set", "g=9,81"], 2, "input", "decimal comma"),
        (["analyze", PENDULUM, "--timeout", "-1"], 2, "input", "positive"),
        (["analyse", PENDULUM], 2, "input", "invalid choice"),
        (["reduce", PENDULUM, "-o", PENDULUM], 2, "input", "the model itself"),
        (
            ["simulate", PENDULUM, "--to", 1, "--csv", "no/such/folder.csv"],
            2,
            "input",
            "cannot be written",
        ),
        (["analyze", PENDULUM, "--backend", "msolve"], 3, "unable", "--backend flint"),
    ],
)
def test_failures(arguments, code, kind, words):
    found, (answer,) = run_json(*arguments)
    assert (found, answer["error"]["kind"]) == (code, kind)
    assert words in answer["error"]["message"]
    done = run(*arguments)
    assert (done.returncode, done.stdout, done.stderr.partition("\n")[0]) == (
        code,
        "",
        answer["error"]["message"],
    )


def test_a_traceback_needs_debug(plugin):
    plugin("faulty", changed_flint("faulty", "def rank(self, *arguments):\n    return [][0]"))
    quiet, loud = (
        run("analyze", PENDULUM, "--backend", "faulty", *more) for more in ([], ["--debug"])
    )
    assert (quiet.returncode, "Traceback" in quiet.stderr, "Traceback" in loud.stderr) == (
        3,
        False,
        True,
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_a_function_and_examples(command):
    assert callable(getattr(prolong, command.replace("-", "_")))
    assert f"examples:\n  prolong {command}" in run(command, "--help").stdout


def test_progress_shows_on_a_terminal_only(plugin):
    plugin(
        "slow",
        changed_flint(
            "slow",
            "def factor(self, *arguments):\n    time.sleep(0.3)\n    return"
            " super().factor(*arguments)",
        ),
    )
    arguments = ["analyze", PENDULUM, "--backend", "slow", "--timeout", "2"]
    terminal, other = pty.openpty()
    subprocess.run([*COMMAND, *arguments], stderr=other, stdout=subprocess.DEVNULL)
    assert b"(1 s)" in os.read(terminal, 4096)
    assert "(1 s)" not in run(*arguments).stderr


def test_every_public_name_exists():
    assert all(hasattr(prolong, name) for name in prolong.__all__)
