"""Claimed savings against fresh draws, each transmission's default run, and long logs: duty.py"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import default_run, whole_process

from drawbar import problems
from drawbar.models.powertrain.jobs import DRAFT_TERMS, Bands
from drawbar.optimizer import gain, solve

DRAWS, SEEDS = 3000, range(1, 6)


def thriftiest(run, most_hours):
    """The design with the least fuel, within 16 gears and these hours."""
    front = run.front.query(f"gears <= 16 and hours <= {most_hours}")
    return front.loc[front["fuel"].idxmin()]


def already_good(problem):
    """The problem whose present machine is the best that a search at 41 points finds."""
    run = solve(problem.with_values(band_points=41, gears=16), 5000, progress=False)
    design = thriftiest(run, run.baseline["hours"])
    return problem.with_baseline(**design[problem.definition.variable_names])


def savings(problem, seed):
    """Of the thriftiest design: as claimed, on uniform draws, and the two ends of the claim's interval."""
    run = solve(problem, seed=seed, progress=False)
    design = thriftiest(run, 1.01 * run.baseline["hours"])
    vehicle, random = problem.values["vehicle"], np.random.default_rng(seed)
    jobs = vehicle.year.jobs.repeat(DRAWS)
    faster, heavier = random.uniform(0.9, 1.1, len(jobs)), random.uniform(0.8, 1.2, len(jobs))
    jobs.amount *= np.where(jobs.is_timed & (jobs.top_speed > 0), faster, 1)
    jobs.top_speed *= faster
    for term in DRAFT_TERMS:
        jobs[term] *= heavier
    before, after = (
        vehicle.at_work(vehicle.one(own), bands=Bands.of(jobs, 1)).litres for own in (run.baseline, design)
    )
    fresh = np.nanmean((before - after).reshape(-1, DRAWS), axis=1).sum()
    claim = -gain(problem, design).loc["fuel"]
    return claim["change"], fresh, claim["high"], claim["low"]


def write_log(path, rows):
    """A minute at a time of random work, with J1939's names and dates."""
    random = np.random.default_rng(1)

    def signal(low, high):
        return (random.uniform(low, high, rows // 60 + 1).repeat(60)[:rows] * random.normal(1, 0.01, rows)).round(2)

    signals = {"EEC1.EngSpeed": signal(900, 2100), "CCVS1.WheelBasedVehicleSpeed": signal(0, 30)}
    signals |= {"LFE.EngFuelRate": signal(5, 25), "EEC2.EngPercentLoadAtCurrentSpeed": signal(20, 80)}
    signals |= {"EEC1.ActualEngPercentTorque": signal(20, 80), "EEC3.NominalFrictionPercentTorque": signal(5, 9)}
    index = pd.date_range("2025-01-01", periods=rows, freq="s", name="timestamps")
    pd.DataFrame(signals, index).add_prefix("CAN1.").to_csv(path)


if __name__ == "__main__":
    print("| Points | Claimed, L | Fresh, L | Largest excess, L | Fresh within the interval | Called a saving |")
    usual = problems.get("powertrain")
    cases = {points: usual.with_values(band_points=points) for points in (1, 5, 13)}
    for title, problem in (cases | {"5, already good": already_good(usual)}).items():
        claimed, fresh, least, most = np.array([savings(problem, seed) for seed in SEEDS]).T
        litres = [claimed.mean(), fresh.mean(), (claimed - fresh).max()]
        counts = [np.sum((least <= fresh) & (fresh <= most)), np.sum(least > 0)]
        print("|", " | ".join([str(title), *(f"{value:.0f}" for value in litres + counts)]), "|", flush=True)
    print("\n| Job | s | MB |\n| --- | --- | --- |")
    for kind in ("powershift", "converter", "cvt"):
        seconds, megabytes = min(default_run("powertrain", "--set", f"transmission={kind}")[:2] for _ in range(2))
        print(f"| A default run, {kind} | {seconds:.1f} | {megabytes:.0f} |")
    for rows in (1_000_000, 5_000_000):
        with tempfile.TemporaryDirectory() as folder:
            write_log(log := Path(folder) / "log.csv", rows)
            seconds, megabytes, _ = whole_process("-m", "drawbar.cli", "duty", str(log), "--out", f"{folder}/duty.csv")
        print(f"| A log of {rows:,} rows and 7 columns | {seconds:.1f} | {megabytes:.0f} |")
