"""A library call inside another program. Each test is such a program, with no main guard."""

import subprocess
import sys
import textwrap
import time

import psutil
import pytest

from families import chain
from support import PENDULUM

HEAD = f"""
import os, signal, sys, threading, warnings
import psutil, prolong
pendulum = prolong.load({PENDULUM!r})
large, sparse = map(prolong.parse, {(chain(60), chain(12))!r})
"""
TAIL = """
left = [p for p in psutil.Process().children(recursive=True) if "Singular" not in p.name()]
assert not left, left
print("done")
"""


@pytest.fixture
def host(tmp_path, monkeypatch):
    def run(body, everywhere=""):
        """`everywhere` runs at the start of every Python process, workers too."""
        (tmp_path / "sitecustomize.py").write_text(textwrap.dedent(everywhere))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
        (tmp_path / "host.py").write_text(HEAD + textwrap.dedent(body) + TAIL)
        done = subprocess.run(
            [sys.executable, tmp_path / "host.py"],
            capture_output=True,
            text=True,
            start_new_session=True,
        )
        assert (done.stdout, done.stderr) == ("done\n", "")

    return run


def test_simulate_in_threads_changes_no_global_state(host):
    host("""
    import gc, mpmath, numpy, flint
    from concurrent.futures import ThreadPoolExecutor
    blowing = prolong.parse("unknowns: x\\nx' = x^2\\ninitial: x = 1")

    def work(k):
        try:
            return prolong.simulate((pendulum, blowing, sparse)[k % 3], 1.5, points=3).final
        except prolong.IntegrationError as error:
            return round(error.trajectory.final_time, 2)

    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGCHLD)]
        settings = gc.get_threshold(), gc.isenabled(), mpmath.mp.prec, numpy.geterr()
        return sys.stdout, sys.stderr, list(warnings.filters), handlers, settings

    alone = list(map(work, range(3)))
    before = state()
    with ThreadPoolExecutor(3) as pool:
        runs = [pool.submit(work, k) for k in range(6)]
        while not all(run.done() for run in runs):
            assert state() == before
    assert [run.result() for run in runs] == 2 * alone and state() == before
    assert flint.ctx.prec == 53
    """)


def test_over_a_thousand_open_files(host):
    host("""
    import resource
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (2048, hard))
    files = [open(os.devnull) for _ in range(1100)]
    assert prolong.analyze(pendulum, timeout=60).index == 3
    """)


def test_a_host_that_ignores_its_children(host):
    host("""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    assert prolong.analyze(large).order == prolong.analyze(large, timeout=60).order == 120
    assert prolong.constraints(pendulum, backend="singular", timeout=60).canonical
    assert prolong.constraints(pendulum, backend="msolve").canonical
    try:
        prolong.analyze(large, timeout=0.001)
    except prolong.LimitError:
        pass
    else:
        raise AssertionError
    """)


def test_the_hosts_memory_does_not_count(host):
    host("""
    ballast = bytearray(b"x") * (600 << 20)
    assert prolong.analyze(pendulum, memory=500).index == 3
    """)


def test_ctrl_c_reaches_the_idle_singular(host):
    host("""
    signal.signal(signal.SIGINT, lambda *_: None)
    for _ in range(3):
        assert prolong.analyze(pendulum, backend="singular").index == 3
        os.killpg(0, signal.SIGINT)
    """)


def test_a_system_without_fork(host):
    host(
        """
        assert prolong.compare(pendulum, backend=["flint", "singular"]).agree
        assert prolong.conformance(backend="flint", only="law/rank/*", jobs=2).exit_code == 0
        assert "ranks" in prolong.calibrate(backend="flint", timeout=0.7).costs["flint"]
        """,
        """
        import os, select
        del os.fork, os.wait4, os.setpgid, select.poll
        """,
    )


def test_a_system_that_refuses_the_memory_limit(host):
    host(
        """
        with warnings.catch_warnings(record=True) as said:
            assert prolong.conformance(backend="flint", only="law/rank/*").exit_code == 0
        assert "cannot enforce a memory limit" in str(said[0].message)
        """,
        """
        import resource
        def refuse(*_):
            raise ValueError("current limit exceeds maximum limit")
        resource.setrlimit = refuse
        print("" if "-c" not in __import__("sys").orig_argv else "a banner", end="", flush=True)
        """,
    )


def test_a_threaded_host_is_never_forked(host):
    host("""
    def refuse():
        raise AssertionError("forked")
    os.fork = refuse
    threading.Thread(target=threading.Event().wait, daemon=True).start()
    assert prolong.analyze(large).order == prolong.analyze(large, timeout=60).order == 120
    """)


def test_a_worker_ends_with_its_host(tmp_path):
    script = (
        HEAD
        + f"""
hard = prolong.parse({chain(2)!r})
options = dict(budget=float("inf"), backend="singular", timeout=600)
threading.Thread(target=prolong.constraints, args=[hard], kwargs=options, daemon=True).start()
while len(started := psutil.Process().children(recursive=True)) < 3:
    pass
print(*(process.pid for process in started), flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    deadline, pids = time.monotonic() + 10, list(map(int, done.stdout.split()))
    while any(map(is_running, pids)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(pids) == 3 and not any(map(is_running, pids))


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
