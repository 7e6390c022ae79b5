"""Optimize designs that mix categorical, integer and continuous variables, and whose size may change."""

from mvmads import integrations
from mvmads.command.command import Command
from mvmads.errors import (
    EvaluationFailed,
    JournalError,
    MvmadsError,
    MvmadsWarning,
    PluginError,
    SpaceError,
    UsageError,
)
from mvmads.hooks.directions import DirectionGenerator, Draw
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.hooks.state import State
from mvmads.method import Method
from mvmads.minimize import minimize
from mvmads.optimizer import Optimizer, Trial
from mvmads.problem import Problem
from mvmads.results.evaluation import Evaluation, Status
from mvmads.results.goal import Goal
from mvmads.results.outcome import Outcome
from mvmads.results.result import Result, Stop
from mvmads.space import Categorical, Integer, Real, Repeat, Space
from mvmads.study.snapshot import read_journal

__all__ = [
    "Categorical",
    "Command",
    "DirectionGenerator",
    "Draw",
    "Evaluation",
    "EvaluationFailed",
    "Goal",
    "Integer",
    "JournalError",
    "Method",
    "Move",
    "MvmadsError",
    "MvmadsWarning",
    "Optimizer",
    "Outcome",
    "PluginError",
    "Problem",
    "Real",
    "Repeat",
    "Result",
    "Space",
    "SpaceError",
    "State",
    "Status",
    "Stop",
    "Trial",
    "UsageError",
    "hookimpl",
    "integrations",
    "minimize",
    "read_journal",
]
