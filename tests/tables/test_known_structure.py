import pytest

import mvmads as mv
from mvmads.study.known import known_from

SHARES = mv.Space({"w": mv.Repeat(mv.Real(0, 1), 1, 3, total=1, unordered=True)})


@pytest.fixture
def table(tmp_path):
    def written(*rows):
        (tmp_path / "lab.csv").write_text("\n".join(["w[0],w[1],w[2],fun", *rows]))
        return tmp_path / "lab.csv"

    return written


@pytest.mark.parametrize("cells", [[0.33, 0.33, 0.33], [0.5, 0.167, 0.334], [0.666667, 0.166667, 0.166667]])
def test_rounded_shares_are_repaired(table, cells):
    (row,) = known_from(table(",".join(map(str, [*cells, 7]))), SHARES)
    assert sum(row.x["w"]) == pytest.approx(1, abs=1e-9)
    assert row.x["w"] == pytest.approx(cells, abs=0.005)


@pytest.mark.parametrize("cells", ["0.3,0.3,0.3", "0.331,0.331,0.331"])
def test_shares_that_miss_their_total_by_more_than_rounding_are_not_used(table, cells):
    with pytest.warns(mv.MvmadsWarning, match="row 2: the design breaks total"):
        assert [each.fun for each in known_from(table(f"{cells},7", "1,,,8"), SHARES)] == [8]


def test_unordered_rows_contradict_each_other_in_any_order(table):
    with pytest.warns(mv.MvmadsWarning, match="row 2 with 1, row 3 with 2"):
        assert mv.Optimizer(SHARES, known=table("0.25,0.75,,1", "0.75,0.25,,2")).result().fun == 2


def test_orders_and_subsets_come_back(tmp_path):
    space = {"jobs": mv.Permutation(["cut", "drill", 3]), "sensors": mv.Subset(list("abcd"), 0, 2)}
    starts = [{"jobs": [3, "cut", "drill"], "sensors": ["b", "d"]}, {"jobs": ["cut", 3, "drill"], "sensors": []}]
    result = mv.minimize(lambda x: 0, space, x0=starts, max_evals=2)
    result.to_csv(tmp_path / "run.csv")
    for known in (tmp_path / "run.csv", result.to_dataframe()):
        assert [each.x for each in known_from(known, result.space)] == starts
    with pytest.raises(mv.UsageError, match=r"row 0: .*and so is"):
        known_from(result.to_dataframe().assign(**{"jobs[0]": "drill"}), result.space)
