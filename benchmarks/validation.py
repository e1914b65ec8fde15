"""The models against measured machines, before and after calibration: validation.py FOLDER

FOLDER holds the public data that docs/validation.md credits, which are not part of this repository.
"""

import dataclasses
import functools
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from drawbar import problems
from drawbar.models.fuel import FuelModel
from drawbar.models.hydrostatics.machines import PREMIUM
from drawbar.models.quantities import RPM
from drawbar.optimizer import Minimize, Parameter, Problem, Real, calibrate, solve
from drawbar.problems.powertrain.job_sheet import job_sheet

POWERTRAIN = problems.get("powertrain")
PULLS = pd.DataFrame({"pull": np.arange(16.0, 60, 2)}).assign(
    job=lambda table: table["pull"].astype(str), top_speed=14, hours=1, soil="road", front_drive="yes", load_limit=1
)
GUESSES = {"disc": ("disc", 10), "deep cultivating": ("chisel", 20), "shallow cultivating": ("cultivator", 10)}
TINE_SPACING = 0.3  # m


def row(title, fit):
    before, measured = fit.residuals["before"], fit.residuals["measured"]
    (output,) = fit.error_before
    errors = 100 * np.array([(before / measured - 1).mean(), fit.error_before[output], fit.held_out_error[output]])
    values = ", ".join(f"{name} {value:.3g}" for name, value in fit.values.items())
    print(f"| {title} | {len(measured):,} | {errors[0]:+.1f} | {errors[1]:.1f} | {errors[2]:.1f} | {values} |")


def one_number(title, measured, predict, name, start, low, high):
    """Fit one parameter, where every row gets the same prediction."""
    predict = functools.cache(predict)
    problem = Problem(
        title,
        lambda x, value: {"ratio": 0 * x + predict(value)},
        [Real("x", 0, 1)],
        parameters=[Parameter("value", start, min=low, max=high)],
        objectives=[Minimize("ratio")],
        baseline={"x": 0},
    )
    fit = calibrate(problem, {"ratio": np.asarray(measured)}, ["value"])
    row(title, dataclasses.replace(fit, values={name: fit.values["value"]}))


def drawbar_over_pto(**settings):
    """The default tractor's highest drawbar power on the road, over its highest PTO power."""
    problem = POWERTRAIN.with_values(duty=PULLS, band_points=1, **settings)
    sheet = job_sheet(problem, problem.definition.baseline).iloc[: len(PULLS)]
    values, engine = problem.values, problem.values["engine_curve"]
    at_pto = engine.speed * (engine.torque - 1e3 * values["auxiliary_power"] / engine.rated_speed) / 1e3
    return (
        np.nanmax(PULLS["pull"].to_numpy() * sheet["speed"].to_numpy() / 3.6) / at_pto.max() / values["pto_efficiency"]
    )


def designed(layout, folder, **settings):
    """Settings for the layout's most efficient design in the field."""
    out = Path(tempfile.mkdtemp(dir=folder)) / layout
    run = solve(problems.get("cvt").with_values(layout=layout, **settings), 8000, out=out, progress=False)
    designs = run.front if len(run.front) else run.designs
    return {"transmission": "cvt", "cvt_design": f"{out}#{designs['field_efficiency'].idxmax()}"}


def drawbar_tests(data, folder):
    tests = pd.read_csv(data / "nebraska_pto_drawbar.csv").dropna(subset=["pto power [hp]", "drawbar power [hp]"])
    tests["ratio"] = tests["drawbar power [hp]"] / tests["pto power [hp]"]
    wheeled = tests[(tests["year"] >= 2000) & (tests["chassis"] == "FWA")]
    at_nebraska = wheeled[wheeled["test"].notna()]
    cvts = wheeled.query("transmission == 'CVT'")
    one_number(
        "Powershifts",
        at_nebraska.query("transmission == 'PSH'")["ratio"],
        lambda value: drawbar_over_pto(gearbox_efficiency=value),
        *("gearbox_efficiency", 0.93, 0.7, 1),
    )
    cases = {
        "CVTs, default table": (cvts[cvts["test"].notna()], {"transmission": "cvt"}),
        "Fendt's CVTs, OC2": (cvts.query("make == 'Fendt'"), designed("OC2", folder)),
        "John Deere's CVTs, IG4": (cvts.query("make == 'John Deere'"), designed("IG4", folder)),
        "The same, wet_clutch_loss=0": (cvts.query("make == 'John Deere'"), designed("IG4", folder, wet_clutch_loss=0)),
        "Hydrostatic, HS2": (tests[tests["transmission"].str.upper() == "HYD"], designed("HS2", folder)),
    }
    for title, (rows, settings) in cases.items():
        predict = functools.partial(lambda own, value: drawbar_over_pto(cvt_loss_scale=value, **own), settings)
        one_number(title, rows["ratio"], predict, "cvt_loss_scale", 1.0, 0.3, 3)


def converters(data):
    pairs = pd.read_csv(data / "nebraska_converter_pairs.csv")
    table = problems.get("converter").values["converter"]
    peak = (table["speed_ratio"] * table["torque_ratio"]).max()
    measured = pairs["drawbar power converter [hp]"] / pairs["drawbar power direct [hp]"]
    one_number("Converters", measured, lambda value: value * peak, "torque ratio times", 1.0, 0.5, 1.2)


def hydrostatic_units(data):
    """Both machines at full stroke, with SAE 30 oil at 60 °C."""
    speeds = pd.read_csv(data / "hst196_output_speeds.csv").iloc[:, 1:].stack().dropna()
    pressure, speed, viscosity = 193e5, 1780 * RPM, 0.035

    def volumetric(scale):
        leak = scale * PREMIUM.leakage * pressure / viscosity / speed
        squeeze = scale * (PREMIUM.dead_volume + PREMIUM.swept_volume) * pressure / PREMIUM.bulk_modulus
        return (1 - 2 * leak - squeeze) / (1 + squeeze)

    one_number("Hydrostatic units", speeds / 1780, volumetric, "machine_loss_scale", 1.0, 0.1, 10)


def engine_fuel(data):
    """The fuel model is fitted to one half of the steady seconds, and tried on the other."""
    log = pd.read_csv(data / "nh_t7_165s_log.csv")
    speed = log["engine speed [rpm]"] * RPM
    torque = log["actual torque [%]"] - log["friction torque [%]"]
    is_steady = (speed.rolling(5, center=True).std() < 10 * RPM) & (torque.rolling(5, center=True).std() < 2)
    kept = is_steady & (speed > 700 * RPM) & (torque > 0) & (log["fuel [L/h]"] > 0)
    speed, torque, rate = (values[kept].to_numpy() for values in (speed, torque, log["fuel [L/h]"]))
    rated = np.argmax(np.where(np.abs(speed - 2100 * RPM) < 30 * RPM, torque, 0))
    usual = FuelModel.fitted(speed[rated], torque[rated], speed[rated], torque[rated], rate[rated])
    before, after = usual.rate(speed, torque) / rate - 1, np.empty(len(rate))
    is_early = np.arange(len(rate)) < len(rate) / 2
    for own in (is_early, ~is_early):
        line = FuelModel.fitted(speed[rated], torque[rated], speed[~own], torque[~own], rate[~own])
        after[own] = line.rate(speed[own], torque[own]) / rate[own] - 1
    errors = 100 * np.array([before.mean(), np.abs(before).mean(), np.abs(after).mean()])
    print(f"| Fuel rate | {len(rate):,} | {errors[0]:+.1f} | {errors[1]:.1f} | {errors[2]:.1f} | fuel_table |")


def fields(data):
    records = pd.read_csv(data / "tum_tillage.csv").query("`area [ha]` >= 1")
    tests = records[["width [m]", "hours [h]", "area [ha]", "fuel [L]"]].assign(job=records["operation"])
    tests[["implement", "depth [cm]"]] = [GUESSES[name] for name in records["operation"]]
    tests["tools"] = (tests["width [m]"] / TINE_SPACING).round().where(tests["implement"] != "disc")
    row("Fields", calibrate(POWERTRAIN, tests))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    data = Path(sys.argv[1])
    print("| Compared | Rows | Bias, % | Mean error, % | Held out, % | Fitted |\n| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        drawbar_tests(data, folder)
    for compare in (converters, hydrostatic_units, engine_fuel, fields):
        compare(data)
