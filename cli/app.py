"""The commands and their options. Each imports what it needs when it runs, so that --help is instant."""

import atexit
import contextlib
import gc
import io
import logging
import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from drawbar.cli.spelling import SPELT_OUT

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # Python's own 700 slow the imports by a fifth

app = typer.Typer(
    help="Pareto design of tractor drivetrains and cab mounts. Start with: drawbar demo",
    epilog="Exit status: 0 done, 2 bad input, 3 nothing feasible, or a design falls short.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

Source = Annotated[str, Argument(metavar="PROBLEM", help="A built-in name, a study file or a script (file.py:name).")]
Folder = Annotated[Path, Argument(metavar="RUN", help="A run's folder.")]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Set a parameter, or fix or narrow a variable (0.8..1.2 or 1,7)."),
]
Limits = Annotated[list[str] | None, Option("--limit", metavar='"NAME<=VALUE"', help="Add or replace a limit.")]
Evaluations = Annotated[int | None, Option(metavar="N", help="The number of designs to try, in all.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same run. By default 1.")]
TimeLimit = Annotated[str | None, Option(metavar="TIME", help='Stop after this long: seconds, or "10 min".')]
Workers = Annotated[int, Option(metavar="N", help="Local processes that evaluate the model.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler whose workers evaluate the model.")]
TableFile = Annotated[Path | None, Option(metavar="FILE", help="Write the table: .csv, .xlsx, .parquet or .json.")]
Scripts = Annotated[
    list[str] | None, Option("--script", metavar="FILE", help="A script, or a study with a program, that may be run.")
]
Script = Annotated[str | None, Option(metavar="FILE", help="The run's script, if it has moved.")]
Design = Annotated[str | None, Option(metavar="ID", help="By default the pinned design, or else the most balanced.")]
Tolerances = Annotated[
    list[str] | None,
    Option("--tolerance", metavar="NAME=SIZE", help='±3σ, such as "diameter=0.3 mm" or "torque=10 %".'),
]
Uncertainties = Annotated[
    list[str] | None,
    Option("--uncertainty", metavar="NAME=SIZE", help='±3σ of a value that is not well known: "draft_scale=30 %".'),
]
Fitted = Annotated[Path | None, Option("--calibration", metavar="FILE", help="Values from drawbar calibrate.")]
PassRate = Annotated[str | None, Option(metavar="SHARE", help="Of the builds that must meet every limit, such as 99%.")]
Until = Annotated[str | None, Option(metavar="settled", help="End once the front has settled.")]
Timeout = Annotated[str | None, Option(metavar="TIME", help='A design fails if the model takes longer: "10 min".')]
Retries = Annotated[int | None, Option(metavar="N", help="Try a design again, up to so often, if the model fails.")]
Scratch = Annotated[
    bool | None,
    Option(help="Give each worker an empty working folder, or let them share one. By default each has a copy."),
]
Details = Annotated[bool, Option("--details", help="Print the shortlist, the limits and what was assumed too.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Port = Annotated[int | None, Option(metavar="N", min=0, max=65535, help="By default 8050, or any free port.")]
Browser = Annotated[bool, Option(help="Open the page in a browser.")]


def _say_version(is_asked: bool) -> None:
    if is_asked:
        from importlib import metadata

        print(f"drawbar {metadata.version('drawbar')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_say_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Declare the options that come before any command."""


@app.command()
def demo(port: Port = None, browser: Browser = True) -> None:
    """Solve the built-in problems and open the dashboard."""
    from drawbar.cli.commands.demo import run_demo

    run_demo(port, browser)


@app.command()
def problems(name: Annotated[str | None, Argument(metavar="[PROBLEM]")] = None, settings: Settings = None) -> None:
    """List the built-in problems, or describe one."""
    from drawbar.cli import inputs
    from drawbar.cli.commands import describe

    if name:
        describe.problem(inputs.problem(name, settings).definition)
    else:
        describe.catalogue()


@app.command()
def init(
    source: Annotated[str, Argument(metavar="PROBLEM", help="A built-in name, a script, or machine.")],
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="By default PROBLEM.toml.")] = None,
) -> None:
    """Write a study file with every default, or a machine file, with its tables."""
    from drawbar.cli.terminal import say
    from drawbar.optimizer import InputError
    from drawbar.optimizer.storage.files import safe_name
    from drawbar.problems import get
    from drawbar.problems.loading import machines, study, study_text

    if source == "machine":
        written = machines.write_template(file or Path("machine.toml"))
        say(f'Wrote {", ".join(map(str, written))}\nFill it in, and then run: drawbar check "{written[0]}"')
        return
    if study.split_study(source):
        raise InputError(f"{source} is a study file already. Give a built-in name or a script.")
    problem = get(source)
    written = study_text.write_template(problem, source, file or Path(f"{safe_name(problem.name)}.toml"))
    say(f'Wrote {", ".join(map(str, written))}\nRun it with: drawbar run "{written[0]}"')


@app.command()
def check(
    file: Annotated[str, Argument(metavar="FILE", help="A table (book.xlsx#Sheet), study, machine or script.")],
    kind: Annotated[str | None, Option("--as", metavar="TABLE", help="Which table it is, such as engine.")] = None,
    source: Annotated[str | None, Option("--problem", metavar="PROBLEM", help="The problem that reads it.")] = None,
    settings: Settings = None,
    as_json: Annotated[bool, Option("--json", help="Print a table as JSON.")] = False,
    tries: Annotated[
        bool, Option("--try", help="Run a study's model on a few designs, as is done for a script.")
    ] = False,
) -> None:
    """Show how a file is understood."""
    from drawbar.cli.commands import check

    check.check(file, kind, source, settings, as_json, tries)


@app.command()
def run(
    source: Source,
    settings: Settings = None,
    limits: Limits = None,
    evaluations: Evaluations = None,
    seed: Seed = None,
    out: Annotated[
        Path | None, Option(metavar="RUN", help="A new folder for the run. By default under ./runs.")
    ] = None,
    tolerances: Tolerances = None,
    pass_rate: PassRate = None,
    calibration: Fitted = None,
    uncertainties: Uncertainties = None,
    algorithm: Annotated[
        str | None, Option(metavar="NAME", help="auto, surrogate (for a slow model), lptau, nsga2, nsga3 or smsemoa.")
    ] = None,
    batch: Annotated[int | None, Option(metavar="N", help="Designs that the surrogate search tries at a time.")] = None,
    first: Annotated[Path | None, Option("--start", metavar="RUN|TABLE", help="Designs to evaluate first.")] = None,
    until: Until = None,
    time_limit: TimeLimit = None,
    timeout: Timeout = None,
    retries: Retries = None,
    scratch: Scratch = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    details: Details = False,
    as_json: Json = False,
) -> None:
    """Search for a problem's Pareto front, and store the run."""
    from drawbar.cli.commands.run import start

    options: dict[str, object] = {"evaluations": evaluations, "seed": seed, "algorithm": algorithm, "batch": batch}
    options |= {"start": first and first.absolute(), "until": until, "time_limit": time_limit}
    options |= {"timeout": timeout, "retries": retries, "scratch": scratch}
    options |= {"pass_rate": pass_rate, "workers": workers, "scheduler": scheduler}
    calibration = calibration and calibration.absolute()
    raise typer.Exit(
        start(source, settings, limits, tolerances, calibration, uncertainties, out, options, as_json, details)
    )


@app.command()
def resume(
    folder: Folder,
    evaluations: Evaluations = None,
    until: Until = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Evaluate again the designs for which the model raised, crashed or hung.")
    ] = False,
    time_limit: TimeLimit = None,
    timeout: Timeout = None,
    retries: Retries = None,
    scratch: Scratch = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    script: Script = None,
    check_model: Annotated[
        bool, Option(help="Evaluate a few stored designs again, to see that the model is the same.")
    ] = True,
    as_json: Json = False,
) -> None:
    """Finish an interrupted run, or extend one."""
    from drawbar.cli.commands.run import resume_run

    options = {"evaluations": evaluations, "time_limit": time_limit, "workers": workers, "scheduler": scheduler}
    options |= {"timeout": timeout, "retries": retries, "scratch": scratch}
    options |= {"retry_failed": retry_failed, "until": until, "check_model": check_model}
    raise typer.Exit(resume_run(folder, script, options, as_json))


@app.command("import")
def import_results(
    file: Annotated[str, Argument(metavar="TABLE", help="Results with a row for each design.")],
    minimize: Annotated[list[str] | None, Option(metavar="COLUMN", help="Less is better.")] = None,
    maximize: Annotated[list[str] | None, Option(metavar="COLUMN", help="More is better.")] = None,
    limits: Limits = None,
    outputs: Annotated[
        list[str] | None, Option("--output", metavar="COLUMN", help="A result, and no variable.")
    ] = None,
    variables: Annotated[
        list[str] | None, Option("--variable", metavar="COLUMN", help="A variable, even if it has a limit.")
    ] = None,
    left_out: Annotated[list[str] | None, Option("--skip", metavar="COLUMN", help="Not to be read.")] = None,
    out: Annotated[Path | None, Option(metavar="RUN", help="A new folder. By default under ./runs.")] = None,
    as_json: Json = False,
) -> None:
    """Make a run from a table of results, such as a test series, to review it."""
    from drawbar.cli.commands.run import import_table

    roles = outputs or [], variables or [], left_out or []
    raise typer.Exit(import_table(file, minimize or [], maximize or [], limits or [], roles, out, as_json))


@app.command()
def evaluate(
    source: Annotated[str, Argument(metavar="PROBLEM|RUN", help="A problem, or a run to take a design from.")],
    settings: Settings = None,
    limits: Limits = None,
    design: Design = None,
    pin: Annotated[bool, Option("--pin", help="Pin the edited design in the run.")] = False,
    calibration: Fitted = None,
    script: Script = None,
    as_json: Json = False,
) -> None:
    """Show one design's outputs and margins."""
    from drawbar.cli import inputs
    from drawbar.cli.commands import sheets

    if inputs.is_run(source) or design is not None or pin:
        inputs.refuse_calibration(calibration)
        raise typer.Exit(sheets.evaluate_stored(source, design, settings, limits, script, pin, as_json))
    raise typer.Exit(sheets.evaluate(inputs.problem(source, settings, limits, calibration=calibration), as_json))


@app.command()
def tables(
    source: Annotated[str, Argument(metavar="PROBLEM|RUN", help="A problem, or a run to take a design from.")],
    settings: Settings = None,
    design: Design = None,
    titles: Annotated[list[str] | None, Option("--table", metavar="TITLE", help="By default all of them.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help=".xlsx, or for one table .csv, .parquet or .json.")] = None,
    script: Script = None,
    as_json: Json = False,
) -> None:
    """Show or export one design's tables, such as its jobs, its teeth or its load spectrum."""
    from drawbar.cli import inputs
    from drawbar.cli.commands import sheets, tables

    if not inputs.is_run(source) and design is None:
        problem, row = sheets.fixed_design(inputs.problem(source, settings))
    else:
        inputs.refuse_settings(settings)
        problem, row = sheets.design_of_run(source, design, script)
    tables.show(problem, row, titles or [], out, as_json)


@app.command()
def verify(
    folder: Folder,
    designs: Annotated[
        list[str] | None, Option("--design", metavar="ID", help="By default the pins, or else the shortlist.")
    ] = None,
    tolerances: Tolerances = None,
    pass_rate: PassRate = None,
    samples: Annotated[int, Option(metavar="N", help="Builds of each design.")] = 4096,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same builds.")] = 1,
    limits: Limits = None,
    script: Script = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find how many builds of a design meet its limits, within the tolerances."""
    from drawbar.cli.commands import deciding
    from drawbar.optimizer.evaluation.evaluator import ExecutionOptions

    execution = ExecutionOptions(workers, scheduler)
    status = deciding.verify(
        folder, designs, tolerances, pass_rate, (samples, seed), limits, script, execution, as_json
    )
    raise typer.Exit(status)


@app.command()
def calibrate(
    source: Source,
    tests: Annotated[str, Argument(metavar="TESTS", help="A table with a row for each test of the present machine.")],
    fit: Annotated[
        list[str] | None, Option(metavar="NAME[=LOW..HIGH]", help="A parameter to fit. powertrain chooses its own.")
    ] = None,
    errors: Annotated[
        list[str] | None, Option("--error", metavar="OUTPUT=SIZE", help='Its standard deviation, such as "fuel=3 %".')
    ] = None,
    settings: Settings = None,
    calibration: Fitted = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help=".toml for the values, or .html for the figures. Give both.")
    ] = None,
    workers: Workers = 1,
    as_json: Json = False,
) -> None:
    """Fit parameters to tests of the present machine."""
    from drawbar.cli.commands import calibrating

    calibrating.fit_to_tests(source, tests, fit, errors, settings, calibration, out or [], workers, as_json)


@app.command()
def gain(
    source: Annotated[str, Argument(metavar="RUN|PROBLEM", help="A run, or a problem with the design in --set.")],
    design: Design = None,
    uncertainties: Uncertainties = None,
    settings: Settings = None,
    calibration: Fitted = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Draws. By default as many as the model can afford.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same draws.")] = 1,
    script: Script = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find a design's gain over the present machine, and how sure that is."""
    from drawbar.cli import inputs
    from drawbar.cli.commands import gaining
    from drawbar.optimizer.evaluation.evaluator import ExecutionOptions

    sampling = gaining.SamplingOptions(ExecutionOptions(workers, scheduler), samples, seed)
    if inputs.is_run(source) or design is not None:
        inputs.refuse_calibration(calibration)
        gaining.of_run(source, design, settings, uncertainties, script, sampling, as_json)
    else:
        problem = inputs.with_uncertainties(inputs.problem(source, settings, calibration=calibration), uncertainties)
        gaining.of_problem(problem, sampling, as_json)


@app.command("round")
def round_design(
    folder: Folder,
    design: Design = None,
    steps: Annotated[
        list[str] | None,
        Option(
            "--step", metavar="NAME=STEP", help='Such as diameter=0.5, or "size=75 or 90". By default three digits.'
        ),
    ] = None,
    limits: Limits = None,
    script: Script = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Round a design to the values for a drawing, within its limits, and pin it."""
    from drawbar.cli.commands import deciding
    from drawbar.optimizer.evaluation.evaluator import ExecutionOptions

    deciding.round_one(folder, design, steps, limits, script, ExecutionOptions(workers, scheduler), as_json)


@app.command()
def prices(
    folder: Folder,
    design: Design = None,
    relax: Annotated[str, Option(metavar="SHARE", help="By how much each limit is eased.")] = "5%",
    limits: Limits = None,
    script: Script = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find what each limit that binds a design costs."""
    from drawbar.cli.commands import deciding
    from drawbar.optimizer.evaluation.evaluator import ExecutionOptions

    deciding.prices(folder, design, relax, limits, script, ExecutionOptions(workers, scheduler), as_json)


@app.command()
def show(
    folder: Folder,
    details: Details = False,
    count: Annotated[int | None, Option(metavar="N", help="The details, with a shortlist of this length.")] = None,
    as_json: Json = False,
) -> None:
    """Summarise a run: its families, and the chosen design with its gain."""
    from drawbar.cli import inputs, terminal
    from drawbar.cli.commands import summary

    stored = inputs.decided_run(folder)
    terminal.notify(*stored.warnings)
    summary.show(stored, count, as_json, details)


@app.command()
def export(
    folder: Folder,
    file: Annotated[Path, Argument(metavar="FILE", help=".csv, .xlsx, .parquet, .json, or .html for a report.")],
    everything: Annotated[bool, Option("--all", help="Every design tried, and not only the front.")] = False,
    limits: Limits = None,
    scripts: Scripts = None,
    design: Annotated[str | None, Option(metavar="ID", help="The design that a report is about.")] = None,
) -> None:
    """Write a run's front to a file, or a report."""
    from drawbar.cli import inputs, terminal

    stored = inputs.decided_run(folder, limits)
    if file.suffix.lower() in (".html", ".htm"):
        from drawbar.dashboard import write_report
        from drawbar.optimizer.decisions.decision import chosen_design, shortcomings, stored_decision

        with terminal.printing_aside():
            write_report(stored, file.absolute(), scripts or [], None if design is None else inputs.design_id(design))
        written = "the report"
        chosen = chosen_design(stored)[0] if design is None else inputs.design_id(design)
        if chosen is not None and (admitted := shortcomings(stored, stored_decision(stored, chosen))):
            terminal.notify(f"The report is about design {chosen}, which {' and '.join(admitted)}.")
    else:
        stored.export(file, all=everything)
        written = f"{len(stored.designs if everything else stored.front):,} designs"
    terminal.notify(*stored.warnings, *stored.diagnosis[:1])
    terminal.say(f"Wrote {written} to {file}")


@app.command()
def compare(
    runs: Annotated[
        list[str], Argument(metavar="RUN[#ID]...", help="Each run's chosen design, or one such as RUN#E1.")
    ],
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Write one report of the comparison.")] = None,
    scripts: Scripts = None,
    as_json: Json = False,
) -> None:
    """Set the chosen designs of several runs side by side with the present machine."""
    from drawbar.cli.commands import comparing

    comparing.compare(runs, out, scripts or [], as_json)


@app.command()
def dashboard(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="The folder that holds the runs.")] = Path("runs"),
    port: Port = None,
    scripts: Scripts = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="The address to listen on. There is no login.")] = "127.0.0.1",
    browser: Browser = True,
) -> None:
    """Review runs in the browser."""
    from drawbar.dashboard.server import serve

    serve(folder, scripts or [], host, port, browser)


@app.command()
def match(
    by: Annotated[str, Argument(metavar="diameter|gear|k", help="What to find.")],
    scheme: Annotated[int, Option(metavar="N", help="0 to 12; 0 is the bare converter.")] = 1,
    k: Annotated[float | None, Option("--k", metavar="K", help="Ring teeth / sun teeth.")] = None,
    diameter: Annotated[str | None, Option(metavar="D", help='Active diameter: metres, or "340 mm".')] = None,
    gear: Annotated[float | None, Option(metavar="RATIO", help="A matching gear's ratio. By default none.")] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Match a converter transmission to an engine."""
    from drawbar.cli.commands import sheets

    raise typer.Exit(sheets.match(by, scheme, k, diameter, gear, settings, as_json))


@app.command()
def schemes(
    names: Annotated[list[str] | None, Argument(metavar="[SCHEME]...", help="Such as in5. By default all.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Such as samples=64, motor_size=250 or least_stroke=0.25."),
    ] = None,
    out: TableFile = None,
    as_json: Json = False,
) -> None:
    """Screen the power-split schemes for poles."""
    from drawbar.cli.commands import census

    census.show(names or [], settings, out, as_json)


@app.command()
def motors(settings: Settings = None, out: TableFile = None, as_json: Json = False) -> None:
    """Find each motor's time-optimal gear ratio."""
    from drawbar.cli.commands.motors import show

    show(settings, out, as_json)


@app.command()
def transmissions(
    source: Annotated[str, Argument(metavar="[STUDY]", help="A study of the problem powertrain.")] = "powertrain",
    settings: Settings = None,
    limits: Limits = None,
    evaluations: Evaluations = None,
    seed: Seed = None,
    out: Annotated[Path | None, Option(metavar="FOLDER", help="A new folder for the three runs.")] = None,
    calibration: Fitted = None,
    uncertainties: Uncertainties = None,
    workers: Workers = 1,
    as_json: Json = False,
) -> None:
    """Compare a powershift, a converter and a CVT on one duty, job by job."""
    from drawbar.cli import inputs
    from drawbar.cli.commands.powertrain import compare

    options = {"evaluations": evaluations, "seed": 1 if seed is None else seed, "workers": workers}
    present = inputs.with_uncertainties(
        inputs.problem(source, settings, limits, calibration=calibration), uncertainties
    )
    raise typer.Exit(compare(present, out, options, as_json))


@app.command()
def duty(
    log: Annotated[str, Argument(metavar="LOG", help="A decoded CAN or telematics log, as CSV or Excel.")],
    out: Annotated[Path, Option(metavar="FILE", help="The duty to write: .csv or .xlsx.")],
    study: Annotated[
        str, Option(metavar="FILE", help="A study of powertrain, with the logged machine.")
    ] = "powertrain",
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="The logged machine (machine=FILE), or a column (log.fuel=HEADER)."),
    ] = None,
    hours: Annotated[float | None, Option(metavar="H", help="Scale the duty to so many engine hours a year.")] = None,
    jobs: Annotated[int, Option(metavar="N", min=1, max=200, help="The most jobs to make.")] = 20,
    soil: Annotated[str, Option(metavar="NAME", help="That of the field jobs, as in a duty.")] = "firm",
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Take only these rows.")] = None,
    pto: Annotated[list[str] | None, Option(metavar="STATE", help="A state in which the PTO works.")] = None,
    load_from: Annotated[
        str | None, Option(metavar="fuel|torque|load", help="By default the first that the log allows.")
    ] = None,
    reference_torque: Annotated[str | None, Option(metavar="TORQUE", help="The engine's 100 %, in N*m.")] = None,
    calibration: Fitted = None,
    as_json: Json = False,
) -> None:
    """Turn a machine's log into a duty, and show how well that replays it."""
    from drawbar.cli.commands import duty

    options = {"hours": hours, "jobs": jobs, "soil": soil, "pto": pto or (), "load_from": load_from}
    options["reference_torque"] = reference_torque
    duty.convert(log, out, study, settings, calibration, where, options, as_json)


def _reserve_stdout() -> None:
    """Keep stdout for `sys.stdout` alone. Compiled code and other programs, which bypass it, print to stderr."""
    if sys.stdout is not sys.__stdout__ or not isinstance(sys.stdout, io.TextIOWrapper) or sys.stderr is None:
        return
    with contextlib.suppress(OSError):
        own = os.fdopen(os.dup(1), "w", 1 if sys.stdout.line_buffering else -1, sys.stdout.encoding)
        os.dup2(2, 1)
        sys.stdout = own


def main() -> None:
    """Set up the streams, logging and signals, and run the command. Bad input exits with status 2."""
    _reserve_stdout()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or the last collection would take a fifth of a second
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELT_OUT)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("Note: %(message)s"))
    logging.getLogger("drawbar").addHandler(handler)
    logging.getLogger("drawbar").propagate = False
    with contextlib.suppress(ValueError):  # not in the main thread
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(os, "register_at_fork"):  # a model's own process pool ends its workers by SIGTERM
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))
    try:
        app(prog_name="drawbar")
    except ValueError as error:
        from drawbar.optimizer import InputError

        if not isinstance(error, InputError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
