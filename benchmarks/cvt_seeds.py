"""How near five seeds of the default cvt run come to the best known figures: cvt_seeds.py [EVALUATIONS]"""

import sys

import common  # noqa: F401 (it silences the notices)
import pandas as pd

from drawbar import problems
from drawbar.optimizer import Limit, solve

# By differential evolution on one layout and one objective at a time: 60 designs, 450 generations, three seeds.
BEST_KNOWN = pd.DataFrame(
    {
        ("HS2", 4): (292.4, 0.800, 0.802),
        ("HS2", 5): (232.2, 0.805, 0.802),
        ("OC2", 5): (299.6, 0.830, 0.830),
        ("OC2", 6): (238.6, 0.833, 0.830),
        ("IH2", 7): (189.9, 0.781, 0.854),
        ("IG2", 8): (109.1, 0.853, 0.866),
        ("IH3", 9): (87.5, 0.845, 0.867),
        ("IG3", 10): (61.0, 0.870, 0.876),
        ("IH4", 10): (57.3, 0.881, 0.874),
        ("IG4", 11): (44.0, 0.889, 0.883),
    },
    index=["displacement", "field_efficiency", "road_efficiency"],
).T
# Those figures have no clutch losses, and their speed limits hold at rated speed and not at high idle.
OVERSPEED = 2250 / 2100
SPEED_LIMITS = {"pump_speed_share": 1, "motor_speed_share": 1, "planet_speed": 700}
PROBLEM = (
    problems.get("cvt")
    .with_values(wet_clutch_loss=0)
    .with_limits(*(Limit(name, max=most * OVERSPEED) for name, most in SPEED_LIMITS.items()))
)


def shortfalls(run):
    """By layout and number of parts: the excess displacement in per cent, and the efficiencies that are missed."""
    groups = run.designs.query("feasible").groupby(["layout", "parts"])
    best = groups.agg({"displacement": "min", "field_efficiency": "max", "road_efficiency": "max"})
    best = best.reindex(BEST_KNOWN.index)
    return (BEST_KNOWN - best).assign(displacement=100 * (best["displacement"] / BEST_KNOWN["displacement"] - 1))


if __name__ == "__main__":
    evaluations = int(sys.argv[1]) if sys.argv[1:] else None
    tables = []
    for seed in range(1, 6):
        run = solve(PROBLEM, evaluations, seed, progress=False)
        tables.append(shortfalls(run))
        worst = tables[-1].max(skipna=False).round(4).to_dict()
        print(f"seed {seed}: {run.front['layout'].nunique()} layouts on the front; worst shortfalls {worst}")
    print("\nThe worst of the five seeds:")
    print(pd.concat(tables).groupby(level=[0, 1], sort=False).max(skipna=False).round(4))
