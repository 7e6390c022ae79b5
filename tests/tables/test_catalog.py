import math
import pickle
from collections import namedtuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv

CLEAN = "part,gbw,price,package\nTL071,3000000,0.15,SOIC-8\nLM358,700000,,0603\nNE5532,10000000,1.25,DIP-8\n"
ROWS = {
    "TL071": {"gbw": 3_000_000, "price": 0.15, "package": "SOIC-8"},
    "LM358": {"gbw": 700_000, "price": math.nan, "package": "0603"},
    "NE5532": {"gbw": 10_000_000, "price": 1.25, "package": "DIP-8"},
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "amps.csv").write_bytes(text.encode(encoding))
        return mv.Catalog(tmp_path / "amps.csv")

    return read


def with_first_column(*cells):
    return "".join(f"{cell},{line}" for cell, line in zip(cells, CLEAN.splitlines(keepends=True), strict=True))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        ("Op-amps,\n\n" + CLEAN + ",,,\n# from the data sheets\n", "cp1252"),
        (CLEAN.replace("\nTL071", "\n,Hz,$,\nTL071"), "utf-8"),
        (CLEAN.replace("3000000", '"3,000,000"').replace("700000", '"700,000"'), "utf-8"),
        (with_first_column("", "", "", ""), "utf-8"),
        (with_first_column("", "0", "1", "2"), "utf-8"),
        (f"```csv\n{CLEAN}```\n", "utf-8"),
    ],
)
def test_a_file_reads_like_the_mapping_however_it_was_saved(read, text, encoding, recwarn):
    assert read(text, encoding) == mv.Catalog(ROWS)
    assert not recwarn


@pytest.mark.parametrize(
    ("text", "message", "count"),
    [
        (CLEAN + "Total,13700000,1.4,\n", "row 5: 'Total' is taken for a row of totals", 3),
        (CLEAN + "Prices of 2024\n", "row 5: 'Prices of 2024' has no attributes", 4),
        (CLEAN.replace("0.15", "$0.15").replace("1.25", "$1.25"), r"column 'price': cells such as '\$0.15'", 3),
        (CLEAN.replace("0.15", "n/a"), "row 2, column 'price': 'n/a' is read as an empty cell", 3),
    ],
)
def test_a_doubtful_cell_or_row_is_named_in_a_warning(read, text, message, count):
    with pytest.warns(mv.MvmadsWarning, match=message):
        assert len(read(text).choices) == count


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("NE5532", "TL071"), "row 4, column 'part': the name 'TL071' is in row 2 too"),
        (CLEAN.replace("700000", "7OOOOO"), "row 3, column 'gbw': '7OOOOO' is text in a column of numbers"),
        (CLEAN.replace("LM358", ""), "row 3, column 'part': the row has no name"),
        (CLEAN.replace("price", "gbw"), "two columns called 'gbw'"),
        (CLEAN.splitlines()[0], "has no rows"),
        ("name" + ",a" * 5001 + "\nx" + ",1" * 5001, "more columns than the limit of 5,000"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_refused_with_the_place(read, text, message):
    with pytest.raises(mv.MvmadsError, match=message):
        read(text)


def test_frames_and_named_tuples_give_the_same_catalog():
    pandas = pytest.importorskip("pandas")
    frame, amp = pandas.DataFrame.from_dict(ROWS, orient="index"), namedtuple("Amp", "gbw price package")
    tables = frame, frame.reset_index(), {name: amp(**row) for name, row in ROWS.items()}
    assert all(mv.Catalog(table) == mv.Catalog(ROWS) for table in tables)
    with pytest.raises(mv.SpaceError, match="row 'LM358', column 'gbw': 'tbd' is text in a column of numbers"):
        mv.Catalog(frame.assign(gbw=[1, "tbd", 3]))


def test_a_row_is_a_read_only_record_that_equals_its_name():
    row = pickle.loads(pickle.dumps(mv.Catalog(ROWS)))["TL071"]
    assert (row["gbw"], row.gbw, str(row), row, dict(row)) == (3e6, 3e6, "TL071", "TL071", ROWS["TL071"])
    with pytest.raises(AttributeError, match="read-only"):
        row.gbw = 1
    with pytest.raises(AttributeError, match="Did you mean 'price'"):
        _ = row.prize
    with pytest.raises(mv.SpaceError, match=r"features names 'gwb'.*Did you mean 'gbw'"):
        mv.Catalog(ROWS, features=["gwb"])


def test_features_say_which_columns_make_rows_alike():
    table = {
        "a": {"x": 1, "kind": "p"},
        "b": {"x": 2, "kind": "q"},
        "c": {"x": 9, "kind": "p"},
        "d": {"x": 7, "kind": "q"},
    }
    assert [mv.Catalog(table, features=[each]).nearest("a", 1) for each in ("x", "kind")] == [["b"], ["c"]]


def test_units_and_constant_or_repeated_columns_do_not_change_which_rows_are_alike():
    sizes = np.random.default_rng(0).uniform(-1, 1, (40, 2)).tolist()
    clean = {f"R{place}": {"a": a, "b": b} for place, (a, b) in enumerate(sizes)}
    raw = {
        name: {"a": 1e-12 * row["a"], "b": 1e9 * row["b"] + 3, "one": 1, "none": None, "id": name}
        | {f"copy{k}": -k * row["b"] for k in range(600)}
        for name, row in clean.items()
    }
    assert mv.Catalog(raw).nearest("R0", 10) == mv.Catalog(clean).nearest("R0", 10)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.floats() | st.none(), st.floats(0, 1e-300), st.sampled_from(["p", "q", None])), min_size=1)
)
def test_any_cells_give_coordinates_from_0_to_1(rows):
    catalog = mv.Catalog({f"R{place}": dict(enumerate(row)) for place, row in enumerate(rows)})
    assert catalog._coordinates is None or ((catalog._coordinates >= 0) & (catalog._coordinates <= 1)).all()
    assert {*catalog.nearest("R0", len(rows)), "R0"} == {*catalog.names}


def test_a_csv_of_a_run_is_known_by_the_names_of_its_rows(tmp_path):
    space = {"amp": mv.Catalog(ROWS), "spare": mv.Subset(mv.Catalog(ROWS), 1, 2)}
    first = mv.minimize(lambda x: x["amp"].gbw + sum(each.gbw for each in x["spare"]), space, max_evals=18, seed=0)
    first.to_csv(tmp_path / "run.csv")
    again = mv.minimize(lambda x: 0, space, known=tmp_path / "run.csv", max_evals=5)
    assert (again.nfev, again.fun, again.x["amp"].package) == (0, 1_400_000, "0603")
