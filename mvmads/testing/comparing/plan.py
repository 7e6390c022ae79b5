"""`compare`: which runs to make, and saying what they will cost."""

import sys
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from mvmads.arguments import listed, starts_from, workers_from
from mvmads.checks import expect, flag, whole_number
from mvmads.checks.files import path_from
from mvmads.errors import MvmadsWarning, UsageError, printable
from mvmads.journal.description import described
from mvmads.journal.entries import release
from mvmads.journal.robustness import robustness_entry
from mvmads.minimize import check_options
from mvmads.problem import Problem
from mvmads.results.goal import goals_from
from mvmads.results.limit import limits_from
from mvmads.results.plain import plain
from mvmads.space.labels import Names, plain_key
from mvmads.space.space import as_space
from mvmads.study.known_checks import Earlier
from mvmads.study.study import JournalPath
from mvmads.testing.comparing.comparison import Comparison
from mvmads.testing.comparing.course import ALL, BUILT_IN, WITHOUT, Job, digest
from mvmads.testing.comparing.folder import Folder
from mvmads.testing.comparing.judging import judged
from mvmads.testing.comparing.runner import Runner
from mvmads.testing.comparing.significance import fewest_seeds
from mvmads.testing.comparing.survey import survey

MAX_SEEDS = 1000
_EVALS_PER_VARIABLE = 100
_REFUSED = {
    "max_time": "runs that a clock ends differ in more than their moves. Give max_evals",
    "callback": "the runs may be in other processes. A plugin's mvmads_evaluated sees each evaluation",
}


def compare(
    problem: Problem,
    *,
    seeds: int = 10,
    seed: int = 0,
    moves: str | Collection[str] | None = None,
    workers: int | None = None,
    journal: JournalPath = None,
    progress: bool | None = None,
    **options: Any,
) -> Comparison:
    """Find out whether a problem's own moves pay.

    It runs the problem with all of its moves, with the built-in moves alone, and with each named move left out, all
    on the same seeds. A plugin's search in the problem's method counts as one of its moves. Before it starts, it says
    on stderr how many evaluations that may take.

    Parameters
    ----------
    problem
        The problem, with its plugins.
    seeds, seed
        How many seeds to use, and the first of them.
    moves
        The names of the moves to leave out in turn. By default, all that have a name.
    workers
        How many runs to make at a time, each in a process of its own. It does not change the result.
    journal
        A folder for the journals of the runs. Running again with it resumes, also with more seeds or moves.
    progress
        Whether to show a progress bar on stderr. By default it shows in a terminal or a notebook.
    **options
        Arguments of `minimize` for each run, but not `max_time` or `callback`. `max_evals` is by default the
        problem's or else 100(n + 1), for n variables.

    Returns
    -------
    Comparison
        Print it for the table of verdicts.
    """
    expect("problem", problem, Problem, "a Problem; call a factory first")
    expect("moves", moves, str | Collection[str] | None, "the names of moves")
    expect("workers", workers_from(workers), int | None, "a number of processes, each of which makes whole runs")
    numbers = _seeds_from(seeds, seed)
    shown = sys.stderr.isatty() or "ipykernel" in sys.modules if progress is None else flag("progress", progress)
    problem, options = _settled(problem, options)
    found = survey(problem)
    names = found.names if moves is None else [moves] if isinstance(moves, str) else list(dict.fromkeys(moves))
    folder = (
        None if journal is None else Folder(path_from("journal", journal), _settings(problem, options, found.digest))
    )
    runner, budget = Runner(problem, options, folder, int(workers or 1)), options["max_evals"]
    variants = [ALL, BUILT_IN, *(WITHOUT + name for name in names)]

    def jobs(variants: Sequence[str]) -> list[Job]:
        return [Job(variant, each) for each in numbers for variant in variants]

    _announce(variants, len(numbers), budget, len(left := runner.left(jobs(variants))))
    from tqdm import tqdm

    with tqdm(total=len(left) * budget, unit=" evals", dynamic_ncols=True, disable=not shown) as bar:
        runner.finish(jobs([ALL]), bar)
        offered = {each: runner.courses[Job(ALL, each)].offered for each in numbers}
        seen = dict.fromkeys(name for each in offered.values() for name in each if name and name not in names)
        if late := [WITHOUT + name for name in seen if moves is None]:
            more = len(runner.left(jobs(late))) * budget
            _say(f"The runs showed further moves: {', '.join(map(str, seen))}. They add at most {more:,} evaluations.")
            variants += late
            bar.total += more
        for job in runner.left(jobs(variants[2:])):
            if offered[job.seed] and job.variant.removeprefix(WITHOUT) not in offered[job.seed]:
                runner.keep(job, runner.courses[Job(ALL, job.seed)])  # it would be the same run
                bar.total -= budget
        runner.finish(jobs(variants), bar)
    courses = {variant: [runner.courses[Job(variant, each)] for each in numbers] for variant in variants}
    for message in dict.fromkeys(message for each in courses[ALL] for message in each.warnings):
        warnings.warn(message, MvmadsWarning, stacklevel=2)
    by_answers = problem.noisy or problem.robustness is not None
    comparison = judged(
        courses, numbers, budget, goals_from(problem.goals), target=options.get("target"), noisy=by_answers
    )
    return replace(comparison, _key=plain(problem.key))


def _seeds_from(count: int, first: int) -> range:
    count, first = whole_number("seeds", count, minimum=1), whole_number("seed", first, minimum=0)
    if count > MAX_SEEDS:
        raise UsageError(f"seeds is {count:,}, past the limit of {MAX_SEEDS:,}")
    return range(first, first + count)


def _settled(problem: Problem, options: Mapping[str, Any]) -> tuple[Problem, dict[str, Any]]:
    """The problem with the options that are fields of it, so that moves given there are compared too; and the rest."""
    check_options(options)
    for name, reason in _REFUSED.items():
        if options.get(name) is not None:
            raise UsageError(f"compare does not take {name}: {reason}")
    own = {each.name: options[each.name] for each in fields(Problem) if each.name in options}
    own["plugins"] = [*listed(own.get("plugins")), *listed(problem.plugins)]
    problem = replace(problem, **own)
    rest = {name: value for name, value in options.items() if name not in own and value is not None}
    if (flag("noisy", problem.noisy) or problem.robustness) and "target" in rest:
        raise UsageError(
            "compare does not take target with noisy=True or robustness: it judges such runs by their answers alone"
        )
    if isinstance(rest.get("known"), Iterator):  # every run reads it
        rest["known"] = list(rest["known"])
    usual = _EVALS_PER_VARIABLE * (as_space(problem.space)._size + 1)
    budget = usual if problem.max_evals is None else whole_number("max_evals", problem.max_evals, minimum=1)
    return problem, rest | {"max_evals": budget}


def _settings(problem: Problem, options: Mapping[str, Any], moves: str) -> dict[str, object]:
    """Whatever shapes a run, apart from its seed and the moves that it lacks."""
    space, goals = as_space(problem.space), goals_from(problem.goals)
    limits = limits_from(problem.limits, goals)
    (names := Names(space)).require_stable("the journal")
    with warnings.catch_warnings(action="ignore", category=MvmadsWarning):  # the runs give them
        known = Earlier(options.get("known"), space, goals, limits, noisy=problem.noisy).evaluations
    return {
        "release": release(),
        "key": plain_key(problem.key),
        "space": described(names),
        "goals": plain(goals),
        **({"limits": plain(limits)} if limits else {}),
        "moves": moves,
        "x0": digest(starts_from(space, problem.x0)),
        "known": [digest(each._point for each in known), plain([each.fun for each in known])],
        "trigger": "a function" if callable(problem.trigger) else plain(problem.trigger),
        "noisy": bool(problem.noisy),
        **({"robustness": robustness_entry(problem.robustness)} if problem.robustness else {}),
        "cheap_model": problem.cheap_model is not None,
        "asynchronous": bool(options.get("asynchronous")),
        "patience": plain(problem.patience),
        "method": plain(problem.method or "auto"),
        "batch_size": plain(options.get("batch_size", 1)),
        **{name: plain(options.get(name)) for name in ("max_evals", "target")},
    }


def _announce(variants: Sequence[str], seeds: int, budget: int, left: int) -> None:
    runs = len(variants) * seeds
    _say(f"Comparing {len(variants)} variants on {seeds} seed{'s' * (seeds > 1)}: {', '.join(variants)}.")
    done = f"{runs - left:,} of the {runs:,} runs are done. " * (left < runs)
    cost = f"This takes at most {left * budget:,} evaluations: {left:,} run{'s' * (left > 1)} of {budget:,}."
    _say(done + (cost if left else "This takes no evaluations."))
    if seeds < (needed := fewest_seeds(len(variants) - 1)):
        _say(f"A verdict may need {needed} seeds or more.")


def _say(message: str) -> None:
    from tqdm import tqdm

    tqdm.write(printable(message), file=sys.stderr)
