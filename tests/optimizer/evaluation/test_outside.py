"""Outside programs and FMUs as models."""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import COMMAND, ROOT, killed_after, process, wait_for

from drawbar import problems
from drawbar.optimizer import (
    Choice,
    Fmu,
    InputError,
    Minimize,
    Output,
    Parameter,
    Problem,
    Program,
    Real,
    load,
    solve,
)

PYTHON = [sys.executable, "-S"]


def around(model, variables=None, **options):
    options = {"objectives": [Minimize("mass")], "outputs": [Output("mass", unit="kg")]} | options
    return Problem("outside", model, variables or [Real("x", 0, 4)], **options)


def writing(file, text, outputs=None):
    """One design's row, from a program that writes this text."""
    program = Program([*PYTHON, "-c", f"open({file!r}, 'w').write({text!r})"], outputs=outputs or file)
    return around(program).evaluate(x=1).iloc[0]


def test_json_in_and_out_with_a_solver_beside_the_script(write):
    write(
        "model/solver.py",
        'import json\nv = json.load(open("inputs.json"))\n'
        'json.dump({"mass": v["x"] * v["load"]}, open("outputs.json", "w"))',
    )
    write("model/outputs.json", '{"mass": -1}')
    write(
        "model/made.py",
        "import sys\nfrom drawbar.optimizer import *\n"
        'problem = Problem("p", Program([sys.executable, "solver.py", "outputs.json"]), [Real("x", 1, 2)],\n'
        '    parameters=[Parameter("load", 3.0)], objectives=[Minimize("mass")])',
    )
    designs = solve(problems.get("model/made.py"), 6, workers=2, out="run").designs
    assert designs["mass"].tolist() == (3 * designs["x"]).tolist()
    assert not list(Path("run/failures").iterdir())


@pytest.mark.parametrize(
    ("file", "text", "picks"),
    [
        ("o.csv", "x,mass\n1,2.5\n", None),
        ("o.csv", "mass [g];life\n2500,0;7\n", None),
        ("o.csv", "mass,life\nt,h\n0.0025,7\n", None),
        ("o.csv", "mass\n2.5\n", None),
        ("o.csv", "name,value,unit\nmass,2500,g\nlife,7,h\n", None),
        ("o.csv", "mass,2.5\nlife,7\n", None),
        ("o.csv", "t,M\n0,1\n1,-2.5\n2,2\n", {"mass": "peak(M)"}),
        ("o.txt", "Run 4\n  mass = 0.25D+01 ! total\nstatus: ok", None),
        ("o.txt", "mass: 2500 g\nElapsed time (wall): 3 s", None),
        ("o.txt", "mass (dry) = 2.5\nmass (wet) = 3", {"mass": "mass (dry)"}),
        ("o.csv", "t,m(1),m(2)\n0,1,2\n1,2.5,9\n", {"mass": "max(m(1))"}),
        ("o.csv", "t,m,n\ns,g,widgets\n0,1,1\n1,2500,1\n", {"mass": "last(m)"}),
        ("o.csv", "time,value\n0,1\n1,2.5\n", {"mass": "max(value)"}),
        ("o.csv", "quantity,unit,result\nmass,g,2500\nlife,h,3\n", None),
        ("o.txt", "Total weight = 2.5", {"mass": "Total weight"}),
        ("o.log", "step 1 m 9\nstep 2 m 2.5\n", {"mass": r"last(m (\S+))"}),
        ("o.json", '{"result": {"m": [1, 2.5]}}', {"mass": "max(result.m)"}),
    ],
)
def test_forms_of_output(file, text, picks):
    row = writing(file, text, {file: picks})
    assert (row["reason"], row["mass"]) == ("", approx(2.5))


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("o.csv", "t,mass\n0,1\n1,2\n", 'several values for "mass". Pick one, as in "last(mass)"'),
        ("o.csv", "life,mass,cost\n7,2\n", "cut short"),
        ("o.csv", "mass(kg),mass(t)\n1,2\n", 'has no "mass"'),
        ("o.csv", "", 'has no "mass"'),
        ("o.txt", "mass = *******", "not a number"),
        ("o.txt", "mass = 2,5", "not a number"),
        ("o.txt", "mass = 2.5E", "not a number"),
        ("o.txt", "mass = 2.5 mm", "another unit"),
        ("o.txt", "Mass = 2", 'it has "Mass"'),
        ("o.json", '{"mass": 2', "is not JSON"),
        ("o.json", '{"reason": "no mesh"}', "no mesh"),
    ],
)
def test_a_doubtful_output_is_no_result(file, text, words):
    row = writing(file, text)
    assert words in row["reason"] and np.isnan(row["mass"])


def test_an_output_of_another_design_is_never_read():
    code = "import sys; float(sys.argv[1]) < 2 and open('o.txt', 'w').write('mass = ' + sys.argv[1])"
    run = solve(around(Program([*PYTHON, "-c", code, "{{x}}"], outputs="o.txt")), 8, out="run")
    assert (run.designs["x"] >= 2).equals(run.designs["reason"] == "the program wrote no o.txt")
    assert all("failed" in Path(folder, "drawbar.log").read_text() for folder in load("run").failures["folder"])


def test_a_value_is_one_argument_whatever_it_holds():
    odd = "a b; echo $HOME > x {{x}}"
    program = Program([*PYTHON, "-c", "import sys; print('mass =', len(sys.argv[1]))", "{{kind}}"], outputs="stdout")
    assert around(program, [Choice("kind", [odd])]).evaluate()["mass"].item() == len(odd)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((["no-such-solver"],), "is not found"),
        ((PYTHON, {"in.txt": "\n{{xx}}"}), 'Unknown name "xx" in the template of in.txt, line 2'),
        ((PYTHON, {"in.txt": "nothing\n"}), "never gets the variable x"),
        ((PYTHON, {"in.txt": "lost.template"}), "lost.template cannot be read"),
        ((PYTHON, {"o.txt": "{{x}}"}, "o.txt"), "could be stale"),
        ((PYTHON, None, "../o.txt"), "designs would share it"),
        ((PYTHON, None, {"o.txt": {"mass": "(a)(b)"}}), "one pair of brackets"),
    ],
)
def test_bad_programs(arguments, words):
    with pytest.raises(InputError, match=words):
        around(Program(*arguments))


def test_what_does_not_reach_the_program_is_pointed_out():
    problem = around(Program(PYTHON, {"in.txt": "{{x:.1f}}"}), parameters=[Parameter("load", 9.0)])
    rounded, lost = problem.definition.warnings
    assert "gets x rounded" in rounded and "never gets load" in lost
    stepped = problem.with_values(x="0..4 by 0.5")
    assert [len(own.definition.warnings) for own in (stepped, stepped.with_tolerances(x=0.1))] == [1, 2]


SLOW_TO_READ = """
import sys, time
from drawbar.optimizer import *

class SlowToRead(Program):
    def _in_own_unit(self, *reading):
        time.sleep(2.5)  # as loading the unit library may take, on a busy machine
        return super()._in_own_unit(*reading)

quick = [sys.executable, "-S", "-c", "print('mass = 2')"]
program = Program(quick, outputs="stdout")

def hangs_afterwards(x):
    program(x=x)
    time.sleep(30)

rest = dict(variables=[Real("x", 0, 4)], objectives=[Minimize("mass")], vectorized=False)
read = Problem("read", SlowToRead(quick, outputs="stdout"), **rest)
wrapped = Problem("wrapped", hangs_afterwards, **rest)
"""


def test_the_timeout_counts_the_model_and_not_the_reading_of_its_results(write):
    write("slow.py", SLOW_TO_READ)
    assert solve(problems.get("slow.py:read"), 1, timeout=2).designs["mass"].tolist() == [2]
    with pytest.raises(InputError, match="no answer within the timeout of 1 s"):
        solve(problems.get("slow.py:wrapped"), 1, timeout=1)


def test_a_program_that_always_fails_stops_the_run_and_shows_its_log():
    with pytest.raises(InputError, match=r"16 tried.*exit status 1: no licence.*log are in run.failures"):
        solve(around(Program([*PYTHON, "-c", "import sys; sys.exit('no licence')"])), 100, out="run")


SOLVER = """
import os, sys, time
values = dict(line.split() for line in open("beam.inp"))
width, height, load = (float(values[name]) for name in ("B", "H", "F"))
open(os.path.join(os.path.dirname(__file__), "calls.txt"), "a").write("call\\n")
print("meshing", flush=True)
time.sleep(600 if width > 37 else 0.05)
assert height < 76, "the mesh is distorted"
open("result.csv", "w").write(f"mass [g],stress\\n{width * height * 7.85},{6e3 * load / width / height**2}\\n")
"""
STUDY = """
algorithm = "surrogate"
evaluations = 30
timeout = "1 s"
[program]
command = ["{{python}}", "solver.py"]
inputs = { "beam.inp" = "beam.template" }
outputs = "result.csv"
[variables]
width = "10..40 mm"
height = "20..80 by 0.5 mm"
[parameters]
load = "900 N"
[outputs]
mass = "kg"
stress = "MPa"
[objectives]
mass = "min"
stress = "min"
[limits]
stress = "<= 200 MPa"
"""


@pytest.fixture
def study(write):
    write("job/solver.py", SOLVER)
    write("job/beam.template", "B {{width}}\nH {{height}}\nF {{load:.1f}}\n")
    return write("job/beam.toml", STUDY)


@pytest.mark.slow
def test_a_study_alone_is_run_killed_and_resumed(study, drawbar):
    assert "solver.py" in drawbar("check", study).out and not Path("job/calls.txt").exists()
    with killed_after([*COMMAND, "run", str(study), "--set", "load=1 kN", "--workers", "2", "--out", "run"]):
        wait_for(lambda: Path("job/calls.txt").exists() and len(Path("job/calls.txt").read_text().split()) >= 15)
    done = process("resume", "run", "--workers", 2, "--json")
    assert done.returncode == 0, done.stderr
    assert "For each design, beam runs:" in done.stderr and json.loads(done.stdout)["evaluations"] == 30
    assert len(Path("job/calls.txt").read_text().split()) <= 30 + 2 + 6  # those under way, and the check of the model
    run = load("run")
    assert run.front["stress"].tolist() == approx((6e6 / run.front["width"] / run.front["height"] ** 2).tolist())
    assert run.front["mass"].tolist() == approx((7.85e-3 * run.front["width"] * run.front["height"]).tolist())
    assert len(run.failures) and all(
        "meshing" in Path(own, "drawbar.log").read_text() for own in run.failures["folder"]
    )
    assert "no answer within" in drawbar("evaluate", "run", "--set", "width=39", status=3).out
    Path("job/calls.txt").unlink()
    drawbar("export", "run", "report.html"), drawbar("show", "run")
    assert not Path("job/calls.txt").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"10..40 mm"', '"wide"', 'line 10: width: "wide" is not a range'),
        ('"10..40 mm"', "[10, 40]", 'Write "10..40" or "10 or 40"'),
        ('"10..40 mm"', '{ range = "1..2", lgo = true }', 'Did you mean "log"'),
        ('"solver.py"]', '"solver.py"]\nshell = true', 'line 7: Unknown key "shell"'),
        ('"{{python}}"', '"pyton"', "line 5: The program"),
        ('mass = "kg"', 'mass = "heavy"', "is not a unit"),
        ('mass = "min"', 'mas = "min"', 'Did you mean "mass"'),
        ("evaluations = 30", 'problem = "hmt"', "both problem and program"),
    ],
)
def test_faults_in_such_a_study(study, old, new, words):
    study.write_text(STUDY.replace(old, new))
    with pytest.raises(InputError, match=words):
        problems.get(study)


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_example_drives_calculix():
    problem = problems.get(ROOT / "examples" / "bracket" / "bracket.toml")
    row = problem.evaluate(width=20, root_height=40, tip_height=40).iloc[0]
    assert row["deflection"] == approx(2500 * 400**3 / (3 * 210e3 * 20 * 40**3 / 12), rel=0.03)  # F L³ / 3 E I
    assert row["volume"] == approx(20 * 40 * 400)
    assert len(solve(problem, 14, algorithm="surrogate").front) > 1


DESCRIPTION = """<?xml version="1.0"?>
<fmiModelDescription fmiVersion="2.0" modelName="mount" guid="1" numberOfEventIndicators="0">
<CoSimulation modelIdentifier="mount" canHandleVariableCommunicationStepSize="true"/>
<UnitDefinitions><Unit name="N/m"/><Unit name="N.s/m"/><Unit name="m"/></UnitDefinitions>
<DefaultExperiment stopTime="2"/>
<ModelVariables>
<ScalarVariable name="spring.c" valueReference="0" causality="parameter" variability="fixed">
<Real start="1" unit="N/m"/></ScalarVariable>
<ScalarVariable name="damping" valueReference="1" causality="parameter" variability="fixed">
<Real start="1" unit="N.s/m"/></ScalarVariable>
<ScalarVariable name="sag" valueReference="2" causality="output"><Real unit="m"/></ScalarVariable>
</ModelVariables>
<ModelStructure><Outputs><Unknown index="3"/></Outputs><InitialUnknowns><Unknown index="3"/></InitialUnknowns>
</ModelStructure></fmiModelDescription>
"""
SOURCE = """
#include <stdlib.h>
/* 100 kg on a spring and a damper, under a step of 1 kN. The state is rate, damping, sag and speed. */
void *fmi2Instantiate() { return calloc(4, sizeof(double)); }
int fmi2SetReal(double *s, unsigned *at, size_t n, double *v) { while (n--) s[at[n]] = v[n]; return 0; }
int fmi2GetReal(double *s, unsigned *at, size_t n, double *v) { while (n--) v[n] = s[at[n]]; return 0; }
int fmi2DoStep(double *s, double t, double step, int last) {
    if (s[1] < 0) return 3;
    if (s[1] > 5000) abort();
    for (int i = 0; i < 1000; i++) {
        s[3] += (1000 - s[0] * s[2] - s[1] * s[3]) / 100 * step / 1000;
        s[2] += s[3] * step / 1000;
    }
    return 0;
}
"""
IDLE = """GetTypesPlatform GetVersion SetDebugLogging FreeInstance SetupExperiment EnterInitializationMode
ExitInitializationMode Terminate Reset GetInteger GetBoolean GetString SetInteger SetBoolean SetString GetFMUstate
SetFMUstate FreeFMUstate SerializedFMUstateSize SerializeFMUstate DeSerializeFMUstate GetDirectionalDerivative
SetRealInputDerivatives GetRealOutputDerivatives CancelStep GetStatus GetRealStatus GetIntegerStatus GetBooleanStatus
GetStringStatus"""


@pytest.fixture
def fmu(write):
    import fmpy

    write("mount.c", SOURCE + "".join(f"int fmi2{name}() {{ return 0; }}\n" for name in IDLE.split()))
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "mount.so", "mount.c"], check=True)
    with zipfile.ZipFile("mount.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", DESCRIPTION)
        archive.write("mount.so", f"binaries/{fmpy.platform}/mount{fmpy.sharedLibraryExtension}")
    return Path("mount.fmu").resolve()


def test_an_fmu_against_the_step_response(fmu):
    model = Fmu(fmu, {"rate": "spring.c"}, {"travel": "max(sag)"}, stop_time="4 s", step=0.002)
    options = {"outputs": [Output("travel", unit="mm"), Output("sag", unit="mm")], "objectives": [Minimize("travel")]}
    problem = around(model, [Real("damping", 0, 9000)], parameters=[Parameter("rate", 40, unit="kN/m")], **options)
    row, ratio = problem.evaluate(damping=1200).iloc[0], 1200 / (2 * (40e3 * 100) ** 0.5)
    overshoot = np.exp(-np.pi * ratio / (1 - ratio**2) ** 0.5)
    assert [row["sag"], row["travel"]] == approx([25, 25 * (1 + overshoot)], rel=1e-3)
    assert "the FMU failed" in problem.evaluate(damping=-1)["reason"].item()
    designs = solve(problem, 4).designs
    assert (designs["damping"] > 5000).equals(designs["reason"].str.contains("SIGABRT").rename("damping"))
    with pytest.raises(InputError, match=r'Unknown value "dampin" in mount.fmu. Did you mean "damping"'):
        around(model, [Real("dampin", 0, 1)], parameters=[Parameter("rate", 40)], **options)


def test_an_fmu_from_a_study(fmu, write):
    text = '[fmu]\nfile = "mount.fmu"\n[variables]\n"spring.c" = "20..50 kN/m"\n[parameters]\ndamping = 3000\n'
    problem = problems.get(write("mount.toml", text + '[outputs]\nsag = "mm"\n[objectives]\nsag = "min"'))
    assert problem.evaluate(**{"spring.c": 25})["sag"].item() == approx(40, rel=1e-3)
