"""Dynamic examples of Pyomo and IDAES, beside Pyomo's own `Simulator` on CasADi.

Usage: pyomo_examples.py FOLDER, where that is `examples/dae` of a checkout of Pyomo/pyomo. Those of
IDAES need the package idaes-pse. Each example runs until it would discretise its model. Its free
controls are then held at a value.
"""

import logging
import runpy
import sys
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, Simulator
from pyomo.dae.plugins.colloc import Collocation_Discretization_Transformation as Collocation
from pyomo.dae.plugins.finitedifference import Finite_Difference_Transformation as Differences

import prolong
from measure import row, table
from prolong.formats.pyomo.components import Components


class _ReachedError(Exception):
    pass


def _undiscretised(build):
    def stop(self, model, **options):
        raise _ReachedError(model)

    with patch.object(Differences, "apply_to", stop), patch.object(Collocation, "apply_to", stop):
        try:
            return build()
        except _ReachedError as reached:
            return reached.args[0]


def _of_pyomo(path, name, data=None):
    made = runpy.run_path(str(path))[name]
    if data:
        return made.create_instance(str(path.with_name(data)))
    return made if hasattr(made, "ctype") else made()


def examples(folder):
    """Each name, the function that builds it, and the values of its controls."""
    for file, name, data, controls in (
        ("simulator_ode_example", "create_model", None, {}),
        ("simulator_dae_example", "create_model", None, {}),
        ("simulator_ode_multindex_example", "create_model", None, {"b": 0.25, "c": 5}),
        ("simulator_dae_multindex_example", "create_model", None, {"p1": 4}),
        ("Optimal_Control", "m", None, {"u": -0.5}),
        ("Path_Constraint", "m", None, {"u": 1}),
        ("car_example", "m", None, {"a": 1, "tf": 10}),
        ("Parameter_Estimation", "model", "data_set2.dat", {"p1": 0.5, "p2": -1}),
        ("distill_DAE", "model", "distill.dat", {"u1": 2}),
        ("ReactionKinetics", "simple_simulation_model", None, {}),
    ):
        yield file, partial(_of_pyomo, Path(folder, f"{file}.py"), name, data), controls
    if find_spec("idaes"):
        for module, name in (("features", "dae"), ("tests.test_petsc", "rp_example4")):
            yield f"IDAES {name}", getattr(import_module(f"idaes.core.solvers.{module}"), name), {}


def _distance(model, result, controls):
    """The largest difference from Pyomo's trajectory, as a share of each peak."""
    (time,) = model.component_objects(ContinuousSet)
    names, profiles = Components(time), pyo.Suffix(direction=pyo.Suffix.LOCAL)
    model.profiles = profiles
    for name, value in controls.items():
        if model.component(name).is_indexed():
            profiles[model.component(name)] = {time.first(): value}
    simulator = Simulator(model, package="casadi")

    def written(templates):
        for template in templates:
            index = [time.first() if hasattr(k, "set_value") else k for k in template._args]
            yield names.key(template._base[tuple(index)]).name

    states = list(written(simulator.get_variable_order()))
    _, theirs = simulator.simulate(
        numpoints=len(result.t),
        integrator="idas",
        initcon=[result[name][0] for name in states],
        varying_inputs=profiles if len(profiles) else None,
        integrator_options={"reltol": 1e-10, "abstol": 1e-12},
    )
    gaps = (
        np.abs(result[k] - own).max() / (np.abs(own).max() or 1)
        for k, own in zip(states, theirs.T, strict=False)
    )
    return f"{max(gaps):.0e}"


def main(folder):
    table("Pyomo and IDAES", "Example", "Equations", "Index", "Order", "Distance from Pyomo's run")
    logging.getLogger("pyomo").setLevel(logging.CRITICAL)
    for name, build, controls in examples(folder):
        model = _undiscretised(build)
        parts = {key: model.component(key) for key in controls}
        for key, own in parts.items():
            if not own.is_indexed():
                own.fix(controls[key])
        free = {key: controls[key] for key, own in parts.items() if own.is_indexed()}
        inputs = [parts[key] for key in free if parts[key].ctype is pyo.Var]
        ours = prolong.from_pyomo(model, inputs=inputs)
        figures, result = prolong.analyze(ours), prolong.simulator(ours).run(values=free)
        try:
            distance = _distance(model, result, controls)
        except Exception as error:
            distance = f"It cannot: {type(error).__name__}"
            print(name, error, file=sys.stderr)
        row(name, len(ours.sides), figures.index, figures.order, distance)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
