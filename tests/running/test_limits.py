"""Limits hold inside C libraries, and leave nothing running."""

import contextlib
import random
import signal
import subprocess
import time
from itertools import combinations_with_replacement

import psutil
import pytest

import prolong
from support import COMMAND, PENDULUM, changed_flint, run_json


@pytest.fixture
def hard(tmp_path):
    """Seven dense quadrics with 300-digit coefficients: hours of Gröbner basis on any engine."""
    draw, names = random.Random(0).getrandbits, [f"x{k}" for k in range(7)]
    terms = list(combinations_with_replacement([*names, "1"], 2))
    lines = [" + ".join(f"{draw(1000)}*{a}*{b}" for a, b in terms) + " = 0" for _ in names]
    (tmp_path / "hard.dae").write_text("\n".join([f"unknowns: {', '.join(names)}", *lines]))
    return tmp_path / "hard.dae"


def watched(arguments, act=None):
    """The exit code and stderr of a command, once all that it started has ended too."""
    process = psutil.Popen(
        [*COMMAND, *map(str, arguments)],
        stderr=subprocess.PIPE,
        text=True,
        # A shell has its background jobs ignore this signal, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    started, since = set(), time.monotonic()
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            started.update(process.children(recursive=True))
        if act and len(started) >= 3 and time.monotonic() - since > 1:
            process.send_signal(act)
            act = None
        time.sleep(0.02)
    assert started
    deadline = time.monotonic() + 10
    while (left := [child for child in started if running(child)]) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not left
    return process.returncode, process.stderr.read()


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("engine", ["flint", "sympy", "singular", "msolve"])
def test_timeout_ends_a_groebner_basis(hard, engine):
    code, said = watched(["constraints", hard, "--backend", engine, "--timeout", 2])
    assert (code, "stopped after 2 s" in said) == (3, True)


@pytest.mark.parametrize(
    ("act", "expected"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_signal_leaves_no_process(hard, act, expected):
    code, said = watched(["constraints", hard, "--backend", "singular"], act)
    assert (code, "Traceback" in said) == (expected, False)


def test_memory(plugin):
    plugin(
        "greedy",
        changed_flint(
            "greedy",
            "def rank(self, *arguments):\n    from flint import nmod_mat\n   "
            " nmod_mat(20000, 20000, 7)",
        ),
    )
    code, (answer,) = run_json("analyze", PENDULUM, "--backend", "greedy", "--memory", "300M")
    assert (code, answer["error"]["kind"], "300 MB" in answer["error"]["message"]) == (
        3,
        "limit",
        True,
    )


def test_limits_in_python(hard):
    assert prolong.constraints(prolong.load(PENDULUM), timeout=60, memory=2000).to_sympy()
    with pytest.raises(prolong.LimitError):
        prolong.constraints(prolong.load(hard), timeout=0.5)
