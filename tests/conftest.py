import sys

import pytest
from hypothesis import settings

from prolong.engines import registry
from prolong.formats import readers

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_configuration_folder(tmp_path, monkeypatch):
    for variable in ("XDG_CONFIG_HOME", "HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "configuration"))


@pytest.fixture(params=["flint", "sympy", "singular"])
def backend(request):
    return request.param


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Registers a module as an engine or a reader, through a real entry point."""
    site, modules = tmp_path / "site", []

    def forget():
        for cached in (
            registry._entry_points,
            registry.describe,
            registry.backend,
            readers._plugged_in,
        ):
            cached.cache_clear()

    def install(name, source, group="backends"):
        record = site / f"{name}-1.0.dist-info"
        record.mkdir(parents=True)
        (record / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[prolong.{group}]\n{name} = plugin_{name}\n")
        (site / f"plugin_{name}.py").write_text(source)
        modules.append(f"plugin_{name}")
        monkeypatch.syspath_prepend(site)
        monkeypatch.setenv("PYTHONPATH", str(site))
        forget()

    yield install
    for module in modules:
        sys.modules.pop(module, None)
    forget()
