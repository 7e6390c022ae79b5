import threading
import time

import psutil
import pytest


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.005)

    return wait


@pytest.fixture
def wait_for_end_of(wait_until):
    def has_ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return lambda pids: wait_until(lambda: all(has_ended(int(pid)) for pid in pids))


@pytest.fixture
def hold():
    """Opens a file for a while as a backup tool does on Windows, by default letting others only read it."""

    def open_for(path, seconds, sharing=1):
        import _winapi

        handle = _winapi.CreateFile(str(path), _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0)
        timer = threading.Timer(seconds, _winapi.CloseHandle, [handle])
        timer.daemon = True
        timer.start()

    return open_for
