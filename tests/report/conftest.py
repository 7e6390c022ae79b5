import pytest

import mvmads as mv

LABEL = "<b>$x$"


def objective(x):
    if x["y"] > 0.4:
        raise mv.EvaluationFailed(f"</pre><b>$x$ diverged at {x['y']}")
    value = (x["y"] - 0.3) ** 2 + len(x[LABEL]) + abs(len(x["gaps"]) - 2)
    return mv.Outcome(value, constraints={LABEL: sum(x["gaps"]) - 1})


@pytest.fixture(scope="session")
def awkward():
    """A run with markup and formulas in every text that a user controls."""

    class Words:
        @mv.hookimpl
        def mvmads_describe(self, x):
            return "<script>document.title = 'ran'</script>" + " wide" * 60

        @mv.hookimpl
        def mvmads_picture(self, x, figure):
            figure.add_subplot().set_title(f"{len(x['gaps'])} gaps drawn")
            return True

    labels = [LABEL, r"$\broken{$", "</svg></style>", "鋼 & 木材 steel", "w" * 300]
    space = {LABEL: mv.Categorical(labels), "y": mv.Real(-1, 1), "gaps": mv.Repeat(mv.Real(0, 1), 0, 3)}
    return mv.minimize(objective, space, plugins=[Words], method="mvmads", seed=0, max_evals=200)


@pytest.fixture(scope="session")
def scripted():
    """Makes a run whose evaluations have the given outcomes, at the given designs or at n = 0, 1, 2..."""

    def run(outcomes, space=None, designs=None, **options):
        answers = iter(outcomes)
        space, designs = space or {"n": mv.Integer(0, 10**6)}, designs or [{"n": n} for n in range(len(outcomes))]
        optimizer = mv.Optimizer(space, x0=designs, max_evals=len(outcomes), method="mvmads", seed=0, **options)
        while not optimizer.done:
            optimizer.tell(optimizer.ask(1)[0], next(answers))
        return optimizer.result()

    return run
