"""A custom method for `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mvmads.checks import expect, number, whole_number
from mvmads.errors import MvmadsError, not_one_of
from mvmads.hooks.specs import hookimpl
from mvmads.method import Method
from mvmads.minimize import minimize
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.study.snapshot import read_journal

_PASSED_ON = (
    *("max_evals", "max_time", "target", "patience", "noisy", "seed", "catch", "progress"),
    *("workers", "batch_size", "asynchronous", "timeout", "retries", "journal", "key", "retry_failed"),
)
_OWN = ("maxfev", "maxiter", "tol", "feasibility_tol", "integrality", "method", "disp")

_SOLVED, _OUT_OF_BUDGET, _INFEASIBLE, _UNBOUNDED, _FAILING = range(5)
_HALTED = 99  # as SciPy's own methods report a StopIteration
_STATUS = {Stop.CONVERGED: _SOLVED, Stop.EXHAUSTED: _SOLVED, Stop.TARGET: _SOLVED}
_STATUS |= {Stop.UNBOUNDED: _UNBOUNDED, Stop.FAILING: _FAILING}


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    tol: float | None = None,
    feasibility_tol: float = 1e-8,
    integrality: Any = None,
    method: str | Method | None = None,
    disp: bool = False,
    **options: Any,
) -> Any:
    """Run mvmads as ``scipy.optimize.minimize(..., method=scipy_method)``. Derivatives are ignored.

    Parameters
    ----------
    fun, x0, args, bounds, constraints, callback
        As for `scipy.optimize.minimize`. A `LinearConstraint` becomes rules of the space.
    maxfev, maxiter
        The most calls of `fun`, and the most iterations.
    tol
        The final poll size, as a share of the first. It is 1e-6 unless `method` is given.
    feasibility_tol
        By how much an equality may be missed.
    integrality
        For each variable, whether it is an integer.
    method
        A name or a `Method`. The default is "auto" without restarts, which ends when it converges.
    disp
        Whether to print why the run ended.
    **options
        `max_evals`, `max_time`, `target`, `patience`, `noisy`, `seed`, `catch`, `progress`, `workers`, `batch_size`,
        `asynchronous`, `timeout`, `retries`, `journal`, `key` and `retry_failed`, as for `mvmads.minimize`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With `x`, `fun`, `maxcv`, `success`, `status`, `message`, `nfev` and `nit`, and with `noisy`, `standard_error`.

    Examples
    --------
    >>> from scipy.optimize import minimize
    >>> found = minimize(lambda x: abs(x[0] - 3), [0.0], method=scipy_method, options={"seed": 0})
    >>> round(float(found.x[0]), 3)
    3.0
    """
    from scipy.optimize import OptimizeWarning

    from mvmads.integrations.scipy_problem import VectorProblem

    for name in sorted(options.keys() - {*_PASSED_ON, "jac", "hess", "hessp"}):
        if options[name] is not None:  # SciPy may pass arguments that it gains later, as None
            reason = not_one_of(name, [*_OWN, *_PASSED_ON])
            warnings.warn(f"Ignoring the option {name!r}, which is {reason}", OptimizeWarning, stacklevel=3)
    passed: dict[str, Any] = {"progress": False} | {name: options[name] for name in _PASSED_ON if name in options}
    if maxfev is not None and maxfev != math.inf:
        passed["max_evals"] = whole_number("maxfev", maxfev, minimum=1)
    tolerance = number("feasibility_tol", feasibility_tol, minimum=0)
    chosen = _method(method, tol)
    is_undeclared = _has_undeclared_constraints(passed.get("journal"))
    # Only the quadratic models can follow a curved equality. A poll alone stalls on it.
    ways = {"declares": not is_undeclared, "projects": is_undeclared or "quadratic" not in chosen.searches}
    problem = VectorProblem(lambda x: fun(x, *args), x0, bounds, constraints, integrality, tolerance, **ways)
    iterations = _Iterations(callback, math.inf if maxiter is None else number("maxiter", maxiter, minimum=0))
    result = minimize(
        problem,
        problem.space,
        x0=problem.x0,
        feasible=problem.allows if problem.kept else None,
        method=chosen,
        callback=iterations.observe,
        plugins=[iterations],
        **passed,
    )
    status, message = _STATUS.get(result.stop, _OUT_OF_BUDGET), result.message
    if iterations.halted:
        status, message = _HALTED, "The callback raised StopIteration."
    elif result.stop is Stop.CALLBACK:
        message = "Reached maxiter."
    else:
        iterations.announce()
    if (not result.success and status == _SOLVED) or result.stop is Stop.NO_START:
        status = _INFEASIBLE
    found = _as_scipy(result.best or result.least_infeasible, problem.start)
    found.update(success=status == _SOLVED, status=status, message=message)
    found.update(nfev=result.nfev, nit=int(min(result.nit, iterations.limit)))
    if result.standard_error is not None:
        found.update(standard_error=result.standard_error)
    if disp:
        print(f"{message}\nfun = {found.fun:.10g} after {found.nfev} evaluations and {found.nit} iterations")
    return found


def _method(given: str | Method | None, tol: float | None) -> Method:
    if given is None:
        given = Method.named("auto", restarts=False, min_frame_size=1e-6)
    method = given if isinstance(given, Method) else Method.named(given)
    if tol is None:
        return method
    return replace(method, min_frame_size=min(max(number("tol", tol, minimum=0), 1e-100), 1.0))


def _has_undeclared_constraints(journal: Any) -> bool:
    """Whether a journal has constraints, but no rules or equalities, as those of release 0.1.0 do. It goes on so."""
    try:
        result = None if journal is None else read_journal(journal)
    except (MvmadsError, OSError):  # there is none yet, or `minimize` will say what is wrong with it
        return False
    if result is None or result.space.rules or any(each.equalities for each in result.history):
        return False
    return any(each.constraints for each in result.history)


def _as_scipy(evaluation: Evaluation | None, start: Any = None) -> Any:
    from scipy.optimize import OptimizeResult

    if evaluation is None:
        return OptimizeResult(x=start, fun=math.inf, maxcv=math.nan)
    return OptimizeResult(x=np.array(evaluation.info["x"]), fun=evaluation.fun, maxcv=evaluation.info["maxcv"])


class _Iterations:
    """Our callback follows each evaluation. SciPy's follows each iteration, and gets the best point so far."""

    def __init__(self, callback: Callable[..., object] | None, limit: float) -> None:
        expect("callback", callback, Callable[..., Any] | None, "a function")
        self.callback, self.limit = callback, limit
        self.halted = False
        self._iteration = 0
        self._best: Evaluation | None = None
        try:
            self._takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}  # type: ignore[arg-type]
        except (TypeError, ValueError):  # None, or a built-in with no signature
            self._takes_result = False

    def observe(self, evaluation: Evaluation) -> bool:
        if evaluation.iteration > self._iteration and not self.halted and self._iteration <= self.limit:
            self.announce()
            self._iteration = evaluation.iteration
        self.mvmads_evaluated(evaluation)
        return self.halted or self._iteration > self.limit

    @hookimpl
    def mvmads_evaluated(self, evaluation: Evaluation) -> None:
        """Unlike a callback, this hook also sees the evaluations of a journal."""
        if not evaluation.error and (self._best is None or _rank(evaluation) < _rank(self._best)):
            self._best = evaluation

    def announce(self) -> None:
        if self.callback is None or self._best is None or not self._iteration:
            return
        best = _as_scipy(self._best)
        try:
            if self._takes_result:
                self.callback(intermediate_result=best)
            else:
                self.callback(best.x)
        except StopIteration:
            self.halted = True


def _rank(evaluation: Evaluation) -> tuple[float, float]:
    return 0.0 if evaluation.feasible else evaluation.info["maxcv"], evaluation.fun
