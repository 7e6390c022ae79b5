import enum

import pandas as pd
import pytest

import mvmads as mv

Finish = enum.Enum("Finish", ["MATT", "GLOSS"])
SPACE = {
    "size": mv.Categorical([16, 32]),
    "finish": mv.Categorical(list(Finish), when={"size": [32]}),
    "step": mv.Integer(0, 9),
    "layers": mv.Repeat({"name": mv.Categorical(["=1+1", "b"]), "depth": mv.Real(0, 1)}, 0, 2),
}
STARTS = [
    {"size": 16, "step": 1, "layers": []},
    {"size": 32, "finish": Finish.GLOSS, "step": 2, "layers": [{"name": "=1+1", "depth": 0.25}]},
]


def run():
    def objective(x):
        return mv.Outcome(3, constraints={"mass": -1}, info={"a": 1}) if x["layers"] else None

    return mv.minimize(objective, SPACE, x0=STARTS, max_evals=2, method="mvmads")


def test_row_holds_the_flat_design_and_its_outcome():
    failed, good = run().to_dataframe().to_dict("records")
    expected = {"id": 1, "size": 32, "finish": "GLOSS", "step": 2, "layers": 1, "layers[0].name": "=1+1"}
    expected |= {"layers[0].depth": 0.25, "fun": 3, "constraints.mass": -1, "result.step": "start", "info": {"a": 1}}
    assert {name: good[name] for name in expected} == expected
    assert (failed["status"], failed["layers"], failed["error"]) == ("failed", 0, "the objective returned None")
    assert all(pd.isna(failed[name]) for name in ("fun", "finish", "layers[0].depth", "constraints.mass"))


def test_columns_are_those_of_the_csv_file(tmp_path):
    result = run()
    result.to_csv(tmp_path / "run.csv")
    assert list(result.to_dataframe()) == list(pd.read_csv(tmp_path / "run.csv"))


def test_run_with_no_evaluations_gives_an_empty_table():
    frame = mv.Optimizer(SPACE).result().to_dataframe()
    assert frame.empty
    assert {"size", "fun"} <= set(frame)


@pytest.mark.parametrize("reopened", [False, True])
@pytest.mark.parametrize(
    "labels", [[None, "zinc"], [None, 1, 2], [None, True], ["", "a"], ["NA", "K"], [None, "None", ""], ["a", " a"]]
)
def test_a_frame_that_pandas_has_saved_reads_back_with_every_label(labels, reopened, tmp_path):
    space = {"coat": mv.Categorical(labels), "extra": mv.Repeat(mv.Categorical(labels), 0, 1)}
    starts = [{"coat": label, "extra": [label] * count} for label in labels for count in (0, 1)]
    first = mv.minimize(lambda x: 1.5, space, x0=starts, max_evals=len(starts))
    first.to_dataframe().to_csv(path := tmp_path / "run.csv", index=False)
    second = mv.Optimizer(space, known=pd.read_csv(path) if reopened else path).result()
    assert [each.x for each in second._known] == starts
