import errno
import os

import pytest

import mvmads as mv
from tests.bracket import SPACE, run

pytest.importorskip("fcntl")


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch):
    def flock(*arguments):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr("fcntl.flock", flock)


def test_without_locks_a_run_warns_and_resumes(journal, no_locks):
    with pytest.warns(mv.MvmadsWarning, match="has no locks"):
        run(journal, max_evals=3)
        assert len(run(journal, max_evals=5)[1]) == 2


@pytest.mark.filterwarnings("ignore:.*has no locks")
def test_without_locks_one_run_does_not_overwrite_the_lines_of_another(journal, no_locks):
    one, other = mv.Optimizer(SPACE, journal=journal), mv.Optimizer(SPACE, journal=journal)
    one.tell(one.ask()[0], 7)
    with pytest.raises(mv.JournalError, match="another run is writing"):
        other.ask()
    assert mv.read_journal(journal).fun == 7
