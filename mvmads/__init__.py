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
from mvmads.hooks.search import Advice, Search
from mvmads.hooks.specs import hookimpl
from mvmads.hooks.state import State
from mvmads.method import Method
from mvmads.minimize import maximize, minimize
from mvmads.optimizer import Optimizer
from mvmads.problem import Problem
from mvmads.results.evaluation import Evaluation, Status
from mvmads.results.goal import Goal
from mvmads.results.limit import Limit
from mvmads.results.outcome import Outcome
from mvmads.results.result import Result, Stop
from mvmads.results.robustness import Robustness
from mvmads.space import Categorical, Graph, Integer, Linear, Permutation, Real, Repeat, Space, Subset
from mvmads.study.snapshot import read_journal
from mvmads.tables.catalog import Catalog
from mvmads.workers.trial import Trial, current_trial

__all__ = [
    "Advice",
    "Catalog",
    "Categorical",
    "Command",
    "DirectionGenerator",
    "Draw",
    "Evaluation",
    "EvaluationFailed",
    "Goal",
    "Graph",
    "Integer",
    "JournalError",
    "Limit",
    "Linear",
    "Method",
    "Move",
    "MvmadsError",
    "MvmadsWarning",
    "Optimizer",
    "Outcome",
    "Permutation",
    "PluginError",
    "Problem",
    "Real",
    "Repeat",
    "Result",
    "Robustness",
    "Search",
    "Space",
    "SpaceError",
    "State",
    "Status",
    "Stop",
    "Subset",
    "Trial",
    "UsageError",
    "current_trial",
    "hookimpl",
    "integrations",
    "maximize",
    "minimize",
    "read_journal",
]
