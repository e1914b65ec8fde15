"""How well five seeds of the default hmt run agree: hmt_seeds.py"""

import numpy as np
from common import Yardstick, front_costs

from drawbar import problems
from drawbar.optimizer import solve

if __name__ == "__main__":
    fronts = [front_costs(solve(problems.get("hmt"), seed=seed, progress=False)) for seed in range(1, 6)]
    yardstick = Yardstick(np.vstack(fronts))
    volumes = [yardstick(front) for front in fronts]
    for seed, (front, volume) in enumerate(zip(fronts, volumes, strict=True), start=1):
        print(f"seed {seed}: {volume:.1f} % of all five together; best {np.abs(front.min(axis=0)).round(4)}")
    print(f"spread: {100 * np.ptp(volumes) / max(volumes):.1f} %")
