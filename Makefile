PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
EXTRAS := casadi,dask,libraries,pyomo,sbml,simulate,singular
KERNEL := $(wildcard core/prolong/host/*.p[yx][xi] backends/prolong_flint/*.p[yx][xi])
KERNEL += $(wildcard core/prolong/runtime/native/*.py core/prolong/runtime/native/*.p[yx][xd]) $(wildcard hatch_*.py)

.PHONY: demo test bench library other-libraries reading running diagnose compliance sbml biology poles pyomo
.PHONY: soak mutate lowest fuzz

demo: .venv/.light
	$(BIN)/prolong analyze examples/capacitors.dae
	$(BIN)/prolong report examples/capacitors.dae -o capacitors.html

# The install leaves bytecode to be made on first use, and hundreds of processes then share it.
test: export PYTHONDONTWRITEBYTECODE :=
test: .venv/.full
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q -n 2

# `make bench PARTS="speed engines"` runs some parts only.
bench: .venv/.full
	$(BIN)/python benchmarks/run.py $(PARTS)

# `make library MODELICAPATH=... REFERENCES=... OMC=...`, with ONLY="Rotational" for some examples.
library: .venv/.full
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/library.py $(REFERENCES) $(ONLY)

# `make other-libraries MODELICAPATH=... OMC=...`, where SEED=1 draws another sample.
other-libraries: .venv/.full
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/other_libraries.py $(SEED)

# `make reading MODELICAPATH=... OMC=...`, with ScalableTestSuite on that path.
reading: .venv/.full
	$(BIN)/python benchmarks/reading.py

# `make running MODELICAPATH=... REFERENCES=... OMC=...`, with ScalableTestSuite on that path.
running: .venv/.full
	$(BIN)/python benchmarks/running.py library $(REFERENCES) $(SEED)
	$(BIN)/python benchmarks/running.py scalable
	$(BIN)/python benchmarks/running.py sweep

# `make diagnose MODELICAPATH=... OMC=...`, where SEED=1 plants other faults.
diagnose: .venv/.full
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/diagnose.py $(SEED)

# `make compliance SUITE=...`, with a checkout of modelica/Modelica-Compliance.
compliance: .venv/.full
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/compliance.py $(SUITE) $(ONLY)

# `make sbml SUITE=...`, with a checkout of sbmlteam/sbml-test-suite.
sbml: .venv/.full
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/sbml.py $(SUITE) $(ONLY)

# `make biology MODELS=...`, with a folder of SBML files from BioModels.
biology: .venv/.full
	$(INSTALL) -e '.[oracles]'
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/biology.py $(MODELS) $(SEED)

# `make poles MODELICAPATH=... REFERENCES=... OMC=...`
poles: .venv/.full
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/poles.py $(REFERENCES) $(SEED)

# `make pyomo EXAMPLES=...`, with the folder examples/dae of Pyomo/pyomo.
pyomo: .venv/.full
	$(INSTALL) -e '.[oracles]'
	$(BIN)/python benchmarks/pyomo_examples.py $(EXAMPLES)

soak: .venv/.full
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/soak.py layered
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/soak.py smooth
	OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/soak.py trajectories 2000

# `make mutate SEED=2` draws another sample. The kernel would hide a fault in its Python originals.
mutate: .venv/.full
	$(INSTALL) -e '.[mutate]'
	PROLONG_KERNEL=0 OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/mutate.py $(SEED)

# In an environment of its own. The tools for development stay at their newest.
lowest: | $(BIN)/python
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
		-e '.[$(EXTRAS)]' -e plugins/msolve
	$(BIN)/uv pip install --quiet --python .venv-lowest -e '.[dev]'
	.venv-lowest/bin/pytest -q -n 2 $(TESTS)

fuzz: .venv/.full
	$(INSTALL) -e '.[fuzz]'
	$(BIN)/python benchmarks/fuzz.py -max_total_time=600

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.light: pyproject.toml $(KERNEL) | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/.full: pyproject.toml $(KERNEL) plugins/msolve/pyproject.toml | $(BIN)/python
	$(INSTALL) --no-compile -e '.[dev,$(EXTRAS)]' -e plugins/msolve
	touch $@ .venv/.light
