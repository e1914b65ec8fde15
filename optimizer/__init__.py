"""Define a design problem, solve it, and study the result. The names below are the public ones."""

from drawbar.optimizer.definition.goals import Maximize, Minimize, Output
from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.parameters import FileParameter, Parameter, TableParameter
from drawbar.optimizer.definition.variables import Choice, Integer, Real
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.spread import ToleranceStudy
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run, families, load
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.workflows.comparison import differences, joint_convergence
from drawbar.optimizer.workflows.pricing import limit_prices
from drawbar.optimizer.workflows.resuming import resume
from drawbar.optimizer.workflows.rounding import round_design
from drawbar.optimizer.workflows.sampling import tolerance_study
from drawbar.optimizer.workflows.solving import solve

__all__ = [
    "Choice",
    "Column",
    "FileParameter",
    "InputError",
    "Integer",
    "Limit",
    "Maximize",
    "Minimize",
    "Output",
    "Parameter",
    "Problem",
    "Real",
    "Run",
    "Table",
    "TableParameter",
    "ToleranceStudy",
    "differences",
    "families",
    "joint_convergence",
    "limit_prices",
    "load",
    "resume",
    "round_design",
    "solve",
    "tolerance_study",
]
