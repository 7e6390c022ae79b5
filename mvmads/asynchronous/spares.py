"""Designs for a free worker, while a step waits for its answers."""

from collections.abc import Iterator
from itertools import chain, islice, zip_longest

from mvmads.engine.candidate import Candidate
from mvmads.engine.descent import Descent
from mvmads.engine.frame import frame, poll_offsets
from mvmads.engine.mesh import Mesh
from mvmads.engine.run import Run
from mvmads.engine.start import elsewhere
from mvmads.space.reading import default

_FRESH = 0.5  # rounds after which the searches are asked again, since their models have changed
_AHEAD = 6  # poll points for each variable, after which every other spare is from anywhere


class Spares:
    """The searches' spares, then the polls that would follow if this iteration failed, and designs from anywhere."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._of_searches: Iterator[Candidate] = iter(())
        self._others = _anywhere(run)
        self._mesh: Mesh | None = None
        self._asked_at = 0

    def next(self, descent: Descent | None) -> Candidate | None:
        """A new design for `descent`, or None if the space has no more."""
        run, known = self._run, len(self._run.cache.records)
        mesh = descent.mesh if descent else None
        if has_moved := mesh is not self._mesh:
            self._mesh, self._others = mesh, _others(descent) if descent else _anywhere(run)
        if descent and (has_moved or known - self._asked_at >= _FRESH * run.settings.batch_size):
            self._of_searches, self._asked_at = descent.spares(), known
        offered = chain(self._of_searches if descent else (), self._others)
        return next((each for each in offered if run.is_new(each.point)), None)


def _others(descent: Descent) -> Iterator[Candidate]:
    polls = _polls_ahead(descent)
    yield from islice(polls, _AHEAD * descent.size)
    yield from filter(None, chain.from_iterable(zip_longest(_anywhere(descent.run), polls)))


def _polls_ahead(descent: Descent) -> Iterator[Candidate]:
    """The frames of ever finer meshes around the center. A gain among them frees a poll that one design holds up."""
    mesh = descent.mesh
    while len(mesh.dense) and not mesh.is_finer_than(mesh.rules.min_frame_size):
        mesh = mesh.refined()
        for candidate in frame(descent, mesh, poll_offsets(descent, mesh, max(mesh.level, 0))):
            yield Candidate(candidate.point, "poll")


def _anywhere(run: Run) -> Iterator[Candidate]:
    best, starts = run.cache.best, run.settings.starts
    near = best._point if best else starts[0] if starts else run.space._point({}, fill=default)
    for point in elsewhere(run, near):
        yield Candidate(point, "restart" if run.iteration else "start")
