"""Define a design problem, solve it, and study the result. The names below are the public ones."""

from drawbar.optimizer.definition.goals import Maximize, Minimize, Output
from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.parameters import FileParameter, Parameter, TableParameter
from drawbar.optimizer.definition.variables import Choice, Integer, Real
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run, load
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.workflows.comparison import differences, joint_convergence
from drawbar.optimizer.workflows.resuming import resume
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
    "differences",
    "joint_convergence",
    "load",
    "resume",
    "solve",
]
