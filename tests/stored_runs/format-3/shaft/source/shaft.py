"""A problem of your own: the lightest and stiffest shaft for a given torque."""

import numpy as np

from drawbar.optimizer import Choice, Limit, Minimize, Output, Parameter, Problem, Real, solve


def shaft(diameter, material, torque):
    """A solid shaft, 1 m long. Variables arrive as arrays, one entry per design."""
    steel = material == "steel"
    polar = np.pi * diameter**4 / 32
    return {
        "mass": np.where(steel, 7.85e-3, 2.7e-3) * np.pi * diameter**2 / 4,
        "twist": np.degrees(torque * 1e6 / (np.where(steel, 79e3, 26e3) * polar)),
        "stress": torque * 1e3 * diameter / 2 / polar,
    }


problem = Problem(
    "shaft",
    model=shaft,
    variables=[Real("diameter", 20, 80, unit="mm"), Choice("material", ["steel", "aluminium"])],
    parameters=[Parameter("torque", 900, unit="N*m")],
    outputs=[Output("mass", unit="kg"), Output("twist", unit="deg"), Output("stress", unit="MPa")],
    objectives=[Minimize("mass"), Minimize("twist")],
    constraints=[Limit("stress", max=120)],
)

if __name__ == "__main__":
    run = solve(problem.with_values(torque="1.2 kN*m"), evaluations=20_000, seed=1, out="runs/shaft")
    print(run.shortlist(10))
