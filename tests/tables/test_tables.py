import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mvmads.tables import TableError, read_table

CLEAN = "material,heat_flow\nacier é,1234.5\nnylon,-0.25\n"
EXPECTED = [("acier é", 1234.5), ("nylon", -0.25)]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        rows = read_table(path, ["material", "heat_flow"], **options)
        return [(row.text("material"), row.number("heat_flow")) for row in rows]

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, newline):
    assert read(CLEAN.replace("\n", newline).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1234", "1.234"),
        EUROPEAN.replace("1234", "1\u202f234").replace("-", "\u2212"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234.5", '"1234,5"').replace("-0.25", '"-2,5E-01"'),
        "Measured; March, 2020,,\n\n" + CLEAN.replace("\n", ",,\n,,\n\n"),
        CLEAN.replace("material,heat_flow", " MATERIAL , Heat Flow\xa0").replace("nylon,", '  "nylon" , '),
        CLEAN.replace("nylon", "# second batch\nmaterial,heat_flow\nnylon"),
        'note,heat_flow,material\n"two\nlines",1234.5,acier é\n,-0.25,nylon',
    ],
)
def test_layouts_that_spreadsheets_save(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(("word", "page"), [("сталь", "cp1251"), ("żeliwo", "cp1250"), ("鋼", "cp932")])
def test_expected_words_pick_the_code_page(read, word, page):
    assert read(f"material,heat_flow\n{word},1\n".encode(page), words=[word]) == [(word, 1)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        (CLEAN.replace("nylon", "ny\0lon"), "null bytes"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
        (CLEAN.replace("heat_flow", "heat_flux"), "lacks 'heat_flow'.*Did you mean 'heat_flux'"),
        (CLEAN.replace("heat_flow", "heat_flow,Material"), "two columns called 'material'"),
        (CLEAN.replace("1234.5", "1234,5"), "row 2: there are 3 cells under 2 headings"),
        (CLEAN.replace("1234.5", '"1,234"'), "row 2, column 'heat_flow': '1,234' could have"),
        (EUROPEAN.replace("1234,5", "1.234"), "row 2, column 'heat_flow': '1.234' could have"),
        ("title\n\n" + CLEAN.replace("-0.25", "#DIV/0!"), "row 5, column 'heat_flow': '#DIV/0!'"),
        (CLEAN.replace("1234.5", "1_234"), "not a plain number"),
        (CLEAN.replace("acier", '"acier'), "row 2: a quotation mark is never closed"),
    ],
)
def test_what_cannot_be_read_gets_a_message_with_the_cause(read, content, cause):
    with pytest.raises(TableError, match=cause):
        read(content)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=4), st.sampled_from([",.", ";,", "\t."]))
def test_floats_are_read_exactly_in_each_locale(tmp_path_factory, numbers, marks):
    path = tmp_path_factory.mktemp("table") / "table.csv"
    path.write_text(f"a{marks[0]}b\n" + "".join(f"0{marks[0]}{str(n).replace('.', marks[1])}\n" for n in numbers))
    assert [row.number("b") for row in read_table(path, ["a", "b"])] == numbers
