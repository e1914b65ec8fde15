"""Define a design problem, solve it, and study the result. The names below are the public ones."""

from drawbar.optimizer.algorithms.lptau_ea.algorithm import LPTauEA
from drawbar.optimizer.algorithms.pymoo_space import LPTauSampling
from drawbar.optimizer.calibration.calibrate import Calibration, calibrate
from drawbar.optimizer.calibration.measurements import Tests
from drawbar.optimizer.decisions.comparison import differences, joint_convergence
from drawbar.optimizer.decisions.gain import gain
from drawbar.optimizer.decisions.limit_prices import limit_prices
from drawbar.optimizer.decisions.rounding import round_design
from drawbar.optimizer.decisions.verification import tolerance_study
from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.load_cases import Catalogue, LoadCases
from drawbar.optimizer.definition.objectives import AtEqual, Maximize, Minimize, Output
from drawbar.optimizer.definition.parameters import FileParameter, Parameter, TableParameter
from drawbar.optimizer.definition.variables import Choice, Integer, Real
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.external.fmu import Fmu
from drawbar.optimizer.evaluation.external.program import Program
from drawbar.optimizer.from_pymoo import from_pymoo
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.resume import resume
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy
from drawbar.optimizer.run import Run, families, load
from drawbar.optimizer.solve import solve
from drawbar.optimizer.tables.table import Column, Table

__all__ = [
    "AtEqual",
    "Calibration",
    "Catalogue",
    "Choice",
    "Column",
    "FileParameter",
    "Fmu",
    "InputError",
    "Integer",
    "LPTauEA",
    "LPTauSampling",
    "Limit",
    "LoadCases",
    "Maximize",
    "Minimize",
    "Output",
    "Parameter",
    "Problem",
    "Program",
    "Real",
    "Run",
    "Table",
    "TableParameter",
    "Tests",
    "ToleranceStudy",
    "calibrate",
    "differences",
    "families",
    "from_pymoo",
    "gain",
    "joint_convergence",
    "limit_prices",
    "load",
    "resume",
    "round_design",
    "solve",
    "tolerance_study",
]
