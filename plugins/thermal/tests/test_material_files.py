from importlib.resources import files

import pytest
from mvmads_thermal import problem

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
