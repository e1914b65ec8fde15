"""Outside programs and FMUs as models."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import COMMAND, ROOT, killed_after, process, wait_for

from drawbar import problems
from drawbar.optimizer import (
    Choice,
    InputError,
    Minimize,
    Output,
    Parameter,
    Problem,
    Program,
    Real,
    load,
    resume,
    solve,
    tolerance_study,
)

PYTHON = [sys.executable, "-S"]


def around(model, variables=None, **options):
    options = {"objectives": [Minimize("mass")], "outputs": [Output("mass", unit="kg")]} | options
    return Problem("outside", model, variables or [Real("x", 0, 4)], **options)


def writing(file, text, outputs=None):
    """One design's row, from a program that writes this text."""
    content = text if isinstance(text, bytes) else text.encode()
    program = Program([*PYTHON, "-c", f"open({file!r}, 'wb').write({content!r})"], outputs=outputs or file)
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
        # 9 kg falls to 2 in a second, and stays there for 6: (5.5 + 12) / 7. The mean of the rows is 4.3.
        ("o.csv", "time [s],m\n0,9\n1,2\n7,2\n", {"mass": "mean(m)"}),
        ("o.json", '{"m": [9, 2, 2], "t": [0, 1, 7]}', {"mass": "mean(m)"}),
        ("o.csv", "cpu [s],time [s],m\n1,0,9\n2,1,2\n3,7,2\n", {"mass": "mean(m)"}),
        ("o.log", "t=0 m=9\nt=1 m=2\nt=7 m=2\n", {"mass": r"mean(m=(\S+))"}),
        ("o.csv", "part,m\n1,1\n2,1.5\nTotal,2.5\n", {"mass": "last(m)"}),
        ("o.csv", "angle,m\n0,9\n1,2\n7,2\n", {"mass": "mean(m over angle)"}),
        ("o.csv", "node,m\n1,1\n2,2\n9,4.5\n", {"mass": "mean(m over rows)"}),
        ("o.csv", "case,m\n1,1\n2,2\n3,4.5\n", {"mass": "mean(m)"}),
        ("o.dat", "# time m\n  0.0  9\n  1.0  2\n  7.0  2\n", {"mass": "mean(m)"}),
        ("o.dat", "Solver 4.1\n\nt m\ns g\n---\n0 900\nwarning: step halved\n1 2500\nDone", {"mass": "max(m)"}),
        ("o.dat", "time [s]  m [g]\n0 2500\n\ntime [s]  m [g]\n1 900\n\nnode u\n1 7e3\n", {"mass": "max(m)"}),
        ("o.csv", "m,remark\n1,sound\n2.5,cracked; repeated\n2,sound\n", {"mass": "max(m)"}),
        ("o.log", "Mass is 2500 g\n", {"mass": r"Mass is (\S+)"}),
        ("o.log", "Mass is 2500 [g], so far\n", {"mass": r"Mass is (\d+)"}),
        ("o.log", "Mass (g): 2500\n", {"mass": r"Mass.*: (\S+)"}),
        ("o.log", "Mass is 2.5 at node 7\n", {"mass": r"Mass is (\S+)"}),
        ("o.log", "Mass is 2.5 in all\n", {"mass": r"Mass is (\S+)"}),
        ("o.log", "Mass is 2.5 t = 4 s\n", {"mass": r"Mass is (\S+)"}),
        ("o.log", "iterations =  14   mass = 2500 g  drift = 0.25", None),
        ("o.log", "\x1b[1;32mmass\x1b[0m = \x1b[1m2.5\x1b[0m\n", None),
        ("o.log", "Расчёт окончен\r\nmass = 2.5\r\n".encode("cp866"), None),
        ("o.log", "Größe geprüft\r\nmass = 2.5\r\n".encode("cp850"), None),
        ("o.log", "mass = 2.5\r\n".encode("utf-16"), None),
        ("o.log", b"\x00\x81\xff\x07\nmass = 2.5\n", None),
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


@pytest.mark.parametrize(
    ("file", "text", "pick", "words"),
    [
        ("o.csv", "angle,m\n0,9\n1,2\n7,2\n", "mean(m)", '"mean(m over angle)" or "mean(m over rows)"'),
        ("o.csv", "time,m\n0,9\n5,2\n1,2\n", "mean(m)", "does not rise"),
        ("o.dat", "t m\n0 1\n1 *****\n2 2\n", "max(m)", "not a number"),
        ("o.dat", "t m\n0 1\n1 2\n2\n", "last(m)", "does not fit"),
        ("o.dat", "t m\n0 1\nstep halved\n1 9\n", "max(m)", "interrupted"),
        ("o.log", "Mass is 2.5E+03", r"Mass is ([\d.]+)", 'takes only "2.5" of "2.5E+03"'),
        ("o.log", "Mass is 2.5 mm", r"Mass is (\S+)", "another unit"),
        ("o.log", "Mass is 1,234 kg", r"Mass is ([\d.]+)", '"1,234"'),
        ("o.log", "Mass is 1 234.5 kg", r"Mass is (\S+)", '"1 234.5"'),
        ("o.csv", "step,m,flow-time\n1,9,0\n2,2,1\n3,2,7\n", "mean(m)", '"mean(m over flow-time)"'),
        ("o.csv", "part,m\n1,1\n2,1.5\nTotal,2.5\n", "max(m)", "ends with its total"),
        ("o.dat", "t m\n0 1\n1 2\n# gear shift\n2 9\n", "max(m)", "interrupted"),
    ],
)
def test_a_doubtful_pick_is_no_result(file, text, pick, words):
    row = writing(file, text, {file: {"mass": pick}})
    assert words in row["reason"] and np.isnan(row["mass"])


def test_fortran_leaves_the_letter_out_of_a_long_exponent():
    assert writing("o.txt", "mass = 0.3125-112")["mass"] == 3.125e-113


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


def test_a_parameter_that_is_set_or_varied_must_reach_the_program():
    problem = around(Program(PYTHON, {"in.txt": "{{x}}"}), parameters=[Parameter("load", 9.0)])
    assert "never gets load" in problem.definition.warnings[0]
    with pytest.raises(InputError, match="never gets load, so it has no effect"):
        solve(problem.with_values(load=12), 2)
    with pytest.raises(InputError, match="never gets load, so it has no effect"):
        solve(problem.with_tolerances(load="10 %"), 2, pass_rate=0.9)


ECHO = [*PYTHON, "-c", "print('mass =', open('in.txt').read()[:20])"]


def echoing(template, *variables, **options):
    """A program that reads 20 letters of a number, as CalculiX does."""
    return around(Program(ECHO, {"in.txt": template}, "stdout"), list(variables), **options)


@pytest.mark.parametrize(
    ("template", "variable", "words"),
    [
        ("\n{{x:.1f}}", Real("x", 0, 4), r'line 2: \{\{x:.1f\}\} writes 0.108\d+ as "0.1"'),
        ("{{x:10.4f}}", Real("x", 1e-6, 1, log=True), 'writes 1e-06 as "0.0000"'),
        ("{{x:.0f}}", Real("x", 1000, 1003), "writes 1000.08"),
        ("{{x:8.1f}}", Real("x", 2e5, 3e6), "too narrow"),
        ("{{x:>4}}", Choice("x", ["S235", "42CrMo4"]), 'too narrow for "42CrMo4"'),
        ("{{x:d}}", Real("x", 1, 9), "cannot be filled in"),
    ],
)
def test_a_format_that_would_change_a_value_is_refused_before_the_search(template, variable, words):
    with pytest.raises(InputError, match=words):
        solve(echoing(template, variable), 4, out="run")
    assert not Path("run").exists()


def test_formats_are_judged_by_the_values_that_they_get():
    coarse = echoing("{{x:6.1f}}", Real("x", 0, 4))
    stepped = coarse.with_values(x="0..4 by 0.5")
    designs = solve(stepped, 3).designs
    assert designs["mass"].tolist() == designs["x"].tolist()
    with pytest.raises(InputError, match=r'writes 1\.26 as "1\.3"'):
        coarse.evaluate(x=1.26)
    with pytest.raises(InputError, match="writes"):
        tolerance_study(stepped.with_tolerances(x=0.1), {"x": 2}, 16)
    with pytest.raises(InputError, match=r'density:10.6f\}\} writes 7.85e-09 as "0.000000"'):
        echoing("{{x}} {{density:10.6f}}", Real("x", 0, 4), parameters=[Parameter("density", 7.85e-9)]).evaluate(x=1)


@pytest.mark.parametrize("value", [1.234567890123457e-05, -1.234567890123457e-105, 0.00012345678901234567])
def test_a_plain_field_fits_into_twenty_letters(value):
    assert echoing("{{x}}", Real("x", -1, 1)).evaluate(x=value)["mass"].item() == approx(value, rel=1e-11, abs=0)


def test_an_exit_status_and_a_standard_input(write):
    write("asks.py", "print('mass =', 2 * float(input()))\nraise SystemExit(4)")
    text = """[program]
command = ["{{python}}", "asks.py"]
inputs = { "job.inp" = "{{x}}" }
outputs = "stdout"
stdin = "job.inp"
exit_status = [0, 4]
[variables]
x = "1..2"
[objectives]
mass = "min"
"""
    assert problems.get(write("a.toml", text)).evaluate(x=1.5)["mass"].item() == 3
    strict = problems.get(write("b.toml", text.replace("exit_status = [0, 4]", "")))
    assert "set exit_status = [0, 4]" in strict.evaluate(x=1.5)["reason"].item()
    with pytest.raises(InputError, match='stdin = "FILE"'):
        problems.get(write("c.toml", text.replace('"asks.py"', '"asks.py", "<", "job.inp"')))


def test_a_quoted_path_and_a_program_beside_the_study(write):
    if sys.platform == "win32":
        solver = write("my job/solver.bat", "@echo mass = 2.5")
    else:
        (solver := write("my job/solver", "#!/bin/sh\necho mass = 2.5")).chmod(0o700)
    for command in (f'"{solver}" --fast', ["solver"]):
        assert around(Program(command, outputs="stdout", folder="my job")).evaluate(x=1)["mass"].item() == 2.5


FILLS_THE_DISK = """
import os, sys
if os.path.exists(sys.argv[2]) and float(sys.argv[1]) > 3:
    sys.exit("scratch.bin: No space left on device")
print("mass =", sys.argv[1])
"""


def test_a_full_disk_stops_the_run_and_blames_no_design(write):
    full = write("full", "")
    problem = around(Program([*PYTHON, "-c", FILLS_THE_DISK, "{{x}}", str(full)], outputs="stdout"))
    with pytest.raises(InputError, match=r"The disk is full.*drawbar resume"):
        solve(problem, 12, out="run", workers=2)
    full.unlink()
    assert resume("run", problem).designs.equals(solve(problem, 12).designs)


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
