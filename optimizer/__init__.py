"""Define a design problem, solve it, and study the result. The names below are the public ones."""

from drawbar.optimizer.definition.catalogue import Catalogue
from drawbar.optimizer.definition.goals import Maximize, Minimize, Output
from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.load_cases import LoadCases
from drawbar.optimizer.definition.parameters import FileParameter, Parameter, TableParameter
from drawbar.optimizer.definition.variables import Choice, Integer, Real
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.outside.fmu import Fmu
from drawbar.optimizer.evaluation.outside.program import Program
from drawbar.optimizer.evaluation.spread import ToleranceStudy
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run, families, load
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.workflows.comparison import differences, joint_convergence
from drawbar.optimizer.workflows.pricing import limit_prices
from drawbar.optimizer.workflows.pymoo_problems import from_pymoo
from drawbar.optimizer.workflows.resuming import resume
from drawbar.optimizer.workflows.rounding import round_design
from drawbar.optimizer.workflows.sampling import tolerance_study
from drawbar.optimizer.workflows.solving import solve

__all__ = [
    "Catalogue",
    "Choice",
    "Column",
    "FileParameter",
    "Fmu",
    "InputError",
    "Integer",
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
    "ToleranceStudy",
    "differences",
    "families",
    "from_pymoo",
    "joint_convergence",
    "limit_prices",
    "load",
    "resume",
    "round_design",
    "solve",
    "tolerance_study",
]
