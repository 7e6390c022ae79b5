"""The reference is the promise, so nothing may be public without being on it."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import mvmads as mv

PAGE = (Path(__file__).parents[2] / "docs" / "reference.md").read_text("utf-8")
WORDS = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", PAGE))))
PARTS = ["neighborhoods", "directions", "testing", "report", "integrations", "tables"]


@pytest.mark.parametrize(
    "module", ["mvmads", *(f"mvmads.{part}" for part in PARTS), "mvmads_thermal", "mvmads_coating", "mvmads_truss"]
)
def test_every_exported_name_is_listed(module):
    assert set(import_module(module).__all__) - WORDS == set()


@pytest.mark.parametrize("function", [mv.minimize, mv.Optimizer, mv.Problem, mv.Method, mv.Command])
def test_every_argument_is_listed(function):
    assert inspect.signature(function).parameters.keys() - WORDS == set()


@pytest.mark.parametrize("kind", [mv.Result, mv.Evaluation, mv.Optimizer, mv.Stop, mv.Status])
def test_every_member_is_listed(kind):
    members = getattr(kind, "__members__", None) or [*vars(kind), *inspect.get_annotations(kind)]
    assert {name for name in members if not name.startswith("_")} - WORDS == set()
