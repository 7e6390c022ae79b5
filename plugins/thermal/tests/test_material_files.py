import shutil
from importlib.resources import files
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mvmads_thermal import problem
from mvmads_thermal.curves import Curve

import mvmads as mv

HEADER = "material,property,temperature_K,value,unit\n"
FOAM = HEADER + "foam,conductivity,0,0.0025,W/(cm K)\nfoam,conductivity,300,0.0025,W/(cm K)\n"


@pytest.fixture
def study(tmp_path):
    def from_text(text, encoding="utf-8", **arguments):
        (tmp_path / "mine.csv").write_bytes(text.encode(encoding))
        return problem(material_file=tmp_path / "mine.csv", **arguments)

    return from_text


def test_constant_conductivity_gives_the_closed_form(study):
    x = {"intercepts": [{"material": "foam", "thickness": 50, "temperature": 100}], "last_material": "foam"}
    first, second = 0.0025 * 90 / 50, 0.0025 * 200 / 50
    assert study(FOAM, cold=10).objective(x).fun == pytest.approx(100 * (4 * 29 * first + 2.5 * 2 * (second - first)))


def test_file_replaces_the_bundled_table_whose_materials_can_still_be_named(study):
    assert study(FOAM).space["last_material"].choices == ("foam",)
    assert study(FOAM, materials="foam,nylon").space["last_material"].choices == ("foam", "nylon")


def shuffled(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::2], *rows[1::2]])


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str, "utf-8-sig"),
        (lambda text: text.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (lambda text: text.replace(",", ";").replace(".", ","), "utf-8"),
        (lambda text: text.replace("cm2", "cm²").replace("cm3", "cm^3").replace("cm K", "cm·K"), "cp1252"),
        (lambda text: "Our materials\n\n" + text.replace(",", " , ").replace("\n", "\n\n"), "utf-8"),
        (lambda text: text.replace(HEADER, HEADER.upper()).replace("yield_strength", "Yield strength"), "utf-8"),
        (shuffled, "utf-8"),
        (lambda text: text.replace(HEADER, HEADER + "-,-,[K],see unit,-\n") + "Total:,,9120,4.2e6,\n", "utf-8"),
    ],
)
def test_table_as_a_spreadsheet_saves_it_gives_the_reference_values(study, change, encoding):
    loaded = study(change((files("mvmads_thermal") / "materials.csv").read_text()), encoding, load=250_000)
    outcome = loaded.objective(loaded.x0)
    assert (outcome.fun, outcome.info["mass"]) == pytest.approx((42.546258, 15.049387))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("foam,conductivity,77,0.25,W/(m K)", r"row 4, column 'unit': conductivity must be in 'W/\(cm K\)'"),
        ("foam,conductivity,77,0.25,", "row 4, column 'unit'"),
        ("foam,contraction,77,0.25,%", "row 4, column 'unit'"),
        ("foam,conductivity,77,n/a,W/(cm K)", "row 4, column 'value'"),
        ("foam,conductivity,77,nan,W/(cm K)", "row 4, column 'value'"),
        ("foam,conductivity,77,-1,W/(cm K)", "row 4, column 'value'.*above 0"),
        ("foam,conductivity,-196,1,W/(cm K)", "row 4, column 'temperature_K'"),
        ("foam,conductivity,,1,W/(cm K)", "row 4, column 'temperature_K'"),
        ("Foam,conductivity,300,1,W/(cm K)", "row 4, column 'value': an earlier row"),
        ("foam,conductivty,77,1,W/(cm K)", "row 4, column 'property'.*Did you mean 'conductivity'"),
        (",conductivity,77,1,W/(cm K)", "row 4, column 'material'"),
        (",,377,0.005,", "row 4, .*row of totals"),
        ("cork,conductivity,77,1,W/(cm K)", "row 4, .*two temperatures"),
        ("cork,density,,1,kg/cm3", "row 4, .*no rows for conductivity"),
    ],
)
def test_bad_row_is_reported(study, row, message):
    with pytest.raises(mv.UsageError, match=message):
        study(FOAM + row)


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (HEADER, {}, "no rows"),
        (FOAM.replace(HEADER, HEADER + ",,degC,,\n"), {}, "row 2, .*row of units.*not degC"),
        (FOAM.replace(",0,", ",20,"), {}, "cold is 4.2 K, outside the range of 20 to 300 K .* of 'foam'"),
        (FOAM.replace(",300,", ",250,"), {}, "hot is 300 K, outside the range of 0 to 250 K"),
        (FOAM, {"load": 1000}, "'foam' has no yield_strength"),
    ],
)
def test_table_must_cover_the_study(study, text, arguments, message):
    with pytest.raises(mv.UsageError, match=message):
        study(text, **arguments)


def test_table_may_reach_past_room_temperature(study):
    assert study(FOAM.replace(",300,", ",500,"), hot=450).minimize(max_evals=1).success


def test_missing_file_is_named(tmp_path):
    with pytest.raises(mv.UsageError, match=r"absent\.csv cannot be read"):
        problem(material_file=tmp_path / "absent.csv")


DATA = Path(__file__).with_name("data")
HANDBOOK = DATA / "handbook.csv"


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.dictionaries(st.integers(0, 300), st.floats(1e-5, 1e3), min_size=2, max_size=8))
def test_curve_stays_between_neighboring_points(table):
    curve = Curve.monotone(tuple(sorted(table.items())))
    for (cold, first), (hot, second) in pairwise(sorted(table.items())):
        values = [curve(each) for each in np.linspace(cold, hot, 9)]
        assert min(first, second) - 1e-9 <= min(values) <= max(values) <= max(first, second) + 1e-9


def test_curve_goes_on_straight_past_its_points_and_is_integrated_so():
    curve = Curve.monotone(((20, 10), (22, 9), (23, 1), (290, 2), (293, 5)))
    assert (curve(4), curve(300)) == pytest.approx((18, 12))
    assert curve.antiderivative()(20) - curve.antiderivative()(4) == pytest.approx(16 * 14)


def test_conductivity_of_a_handbook_table_does_not_sag():
    def near_200_k(**options):
        x = {"intercepts": [{"material": "al", "thickness": 50, "temperature": 200}], "last_material": "al"}
        return problem(material_file=HANDBOOK, cold=199, hot=201, **options).objective(x).fun / (5 * 2 / 199)

    assert near_200_k(curves="spline") < 2.12 < near_200_k() < 2.9


def test_curve_that_is_extended_below_zero_is_refused(study):
    with pytest.raises(mv.UsageError, match="falls below 0 at 300 K"):
        study(FOAM.replace(",300,", ",292,") + "foam,conductivity,293,0.001,W/(cm K)")


def test_journal_begun_with_splines_goes_on_with_them(tmp_path):
    journal = shutil.copy(DATA / "handbook-splines.jsonl", tmp_path)
    new, old = (problem(material_file=HANDBOOK, max_intercepts=2, curves=each) for each in ("monotone", "spline"))
    with pytest.raises(mv.JournalError, match="monotone"):
        mv.minimize(new.objective, new.space, key=new.key, journal=journal, max_evals=8)
    with pytest.warns(mv.MvmadsWarning, match="begun with cubic splines"):
        history = new.minimize(journal=journal, max_evals=8).history
    assert len(history) == 8
    assert [each.fun for each in history] == pytest.approx([old.objective(each.x).fun for each in history])


def test_journal_begun_with_monotone_curves_goes_on_with_them_only(tmp_path):
    new, old = (problem(material_file=HANDBOOK, curves=each) for each in ("monotone", "spline"))
    new.minimize(journal=tmp_path / "run.jsonl", max_evals=2)
    last = new.minimize(journal=tmp_path / "run.jsonl", max_evals=3).history[-1]
    assert last.fun == new.objective(last.x).fun != old.objective(last.x).fun
    with pytest.raises(mv.JournalError):
        old.minimize(journal=tmp_path / "run.jsonl", max_evals=4)


@pytest.mark.parametrize(("name", "page"), [("пена", "cp1251"), ("pěna", "cp1250"), ("発泡体", "cp932")])
def test_name_in_a_code_page_is_kept_if_it_is_expected_and_is_otherwise_warned_of(study, name, page):
    assert study(FOAM.replace("foam", name), page, materials=name).space["last_material"].choices == (name,)
    with pytest.warns(mv.MvmadsWarning, match="save the file as CSV UTF-8"):
        study(FOAM.replace("foam", name), page)
