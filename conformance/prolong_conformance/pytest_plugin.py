"""The suite under pytest. A test that takes `conformance_check` runs once for each check:

def test_conformance(conformance_check):
    conformance_check("acme")
"""

from collections.abc import Callable

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("prolong")
    group.addoption(
        "--prolong-full", action="store_true", help="take the slow conformance checks too"
    )
    group.addoption(
        "--prolong-corpus", metavar="DIR", help="add the conformance cases in this folder"
    )


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "conformance_check" in metafunc.fixturenames:
        from prolong_conformance.checks import collect

        option = metafunc.config.getoption
        checks = collect(option("prolong_full"), option("prolong_corpus"))
        metafunc.parametrize(
            "conformance_check", checks, ids=[c.name for c in checks], indirect=True
        )


@pytest.fixture
def conformance_check(request: pytest.FixtureRequest) -> Callable[..., None]:
    """Call it with one engine's name, or several that must agree. A declared limit is a skip."""
    from prolong import UnableError, backend

    def run(*backends: str) -> None:
        for name in backends:
            backend(name)
        try:
            first, *others = [request.param.run(name, 0) for name in backends]
        except UnableError as error:
            pytest.skip(f"unable: {error}")
        for name, other in zip(backends[1:], others, strict=True):
            assert other == first, f"{name} and {backends[0]} disagree"

    return run
