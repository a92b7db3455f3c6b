"""How long reading Modelica takes: beside OpenModelica's `instantiateModel`, and as a model grows.

Usage: reading.py, with the standard library and casella/ScalableTestSuite on MODELICAPATH. Both
tools run as whole processes, which read their libraries and give the flat model's size.
"""

import sys
import tempfile
from pathlib import Path

import openmodelica
from measure import program, python, row, table

# The slowest of the standard library's examples to read, and some ordinary ones.
CLASSES = (
    "Modelica.Blocks.Examples.PID_Controller",
    "Modelica.Mechanics.MultiBody.Examples.Systems.RobotR3.FullRobot",
    "Modelica.Electrical.Spice3.Examples.Spice3BenchmarkFourBitBinaryAdder",
    "Modelica.Fluid.Examples.AST_BatchPlant.BatchPlant_StandardWater",
    "Modelica.Fluid.Examples.HeatExchanger.HeatExchangerSimulation",
    "Modelica.Media.Examples.R134a.R134a2",
    "Modelica.Media.Examples.ReferenceAir.Inverse_sh_TX",
)
# A class of ScalableTestSuite -> the N at which it has about 100,000 equations.
FAMILIES = {
    "Electrical.TransmissionLine.ScaledExperiments.TransmissionLineModelica_N_10": 4_750,
    "Thermal.HeatConduction.ScaledExperiments.OneDHeatTransferTT_Modelica_N_10": 11_000,
    "Thermal.HeatConduction.ScaledExperiments.OneDHeatTransferTT_FD_N_10": 50_000,
    "Mechanical.FlexibleBeam.ScaledExperiments.FlexibleBeamModelica_N_2": 330,
    "Electrical.DistributionSystemDC.ScaledExperiments.DistributionSystemModelica_N_10_M_10": 500,
}
# As the command does, it lets the collector of cycles run seldom.
_READ = (
    "import gc, sys, prolong; gc.set_threshold(10**7); print(len(prolong.load(sys.argv[1]).sides))"
)


def beside(name, source, shown):
    """Print a row, and give our seconds. `source` is a file with the class, or its name."""
    ours = python("-c", _READ, source, repeats=1)
    loads = [f'loadFile("{source}", uses=false);'] if source != name else []
    with tempfile.TemporaryDirectory() as folder:
        flat = Path(folder, "flat.mo")
        commands = [*loads, f'writeFile("{flat.as_posix()}", instantiateModel({name}));']
        library = name if source == name else "ScalableTestSuite"
        Path(folder, "run.mos").write_text(openmodelica.script(library, *commands))
        theirs = program(openmodelica.EXECUTABLE, Path(folder, "run.mos"), repeats=1, limit=120)
        # A failure gives an empty text, and no error code.
        assert not flat.exists() or flat.stat().st_size, f"OpenModelica does not read {shown}"
    row(shown, ours.output.strip(), ours, theirs, f"{ours.seconds / theirs.seconds:.2f}")
    return ours.seconds


def main():
    if openmodelica.EXECUTABLE is None:
        return "OpenModelica was not found. Set OMC to its executable."
    table("Reading", "Class", "Equations", "Prolong, s", "OpenModelica, s", "Ratio")
    for name in CLASSES:
        beside(name, name, name.rpartition(".")[2])
    growth = {}
    with tempfile.TemporaryDirectory() as folder:
        for family, largest in FAMILIES.items():
            seconds, short = [], family.rpartition(".")[2].partition("_N_")[0]
            for size in (largest // 10, largest):
                given = f"N = {size}"
                path = Path(folder, "Scaled.mo")
                path.write_text(
                    f"model Scaled extends ScalableTestSuite.{family}({given}); end Scaled;"
                )
                seconds.append(beside("Scaled", path.as_posix(), f"{short}, {given}"))
            growth[short] = seconds[1] / seconds[0]
    table("Ten times the components", "Family", "Time beside a tenth")
    for family, ratio in growth.items():
        row(family, f"{ratio:.1f}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
