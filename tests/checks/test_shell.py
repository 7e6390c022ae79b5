import subprocess
import sys

from mvmads.checks.shell import quoted


def test_a_quoted_word_reaches_a_program_through_the_shell_as_it_is():
    words = ["run.jsonl", ".\\my plugin", "R&D 'new'", "a,b", "my folder\\", "", '["x"]']
    line = [sys.executable, "-S", "-c", "import sys; print(sys.argv[1:])", *words]
    assert subprocess.check_output(" ".join(map(quoted, line)), shell=True, text=True).strip() == repr(words)
