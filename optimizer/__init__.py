"""Define a design problem, solve it, and study the result. The names below are the public ones."""

from drawbar.optimizer.comparison import differences, joint_convergence
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.goals import Limit, Maximize, Minimize, Output
from drawbar.optimizer.parameters import FileParameter, Parameter, TableParameter
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run, load
from drawbar.optimizer.solving import resume, solve
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.variables import Choice, Integer, Real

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
