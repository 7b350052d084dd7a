import csv
import io
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from texcore.errors import InputError
from texcore.jobs.batches.manifest import STRICT, columns
from texcore.jobs.batches.plan import plan
from texcore.jobs.failure import Failure

TABLE = [
    ["source", "name", "size", "seeds", "roughness", "draft", "style", "object"],
    ["photos/pavé.png", "Pavé, gris", "2k", "1-3,9", "0.5", "true", "", ""],
    ["photos/brick.png", "", "1920x1080", "", "", "false", "", ""],
    ["shot", "", "", "", "", "", "great_wave", "Cube; Chair"],
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manifest")
    for name in ("photos", "shot"):
        (folder / name).mkdir()
    for name in ("pavé", "brick", "砂利", "кирпич"):
        (folder / "photos" / f"{name}.png").touch()
    return folder


def requests(folder, data, notes=None, **defaults):
    (folder / "jobs.csv").write_bytes(data.encode() if isinstance(data, str) else data)
    on_note = (notes if notes is not None else []).append
    return [item.request for item in plan(folder / "jobs.csv", folder / "out", defaults, on_note)]


def saved(table=TABLE, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(table)
    return text.getvalue()


def test_rows_become_requests(folder):
    paving, brick, shot = requests(folder, saved(), seeds="5", size="64")
    assert (paving.source, paving.output) == (folder / "photos" / "pavé.png", folder / "out" / "Pavé, gris")
    assert (paving.size, paving.seeds, paving.roughness, paving.draft) == ((2048, 2048), [1, 2, 3, 9], 0.5, True)
    assert (brick.name, brick.size, brick.seeds, brick.draft) == ("brick", (1920, 1080), [5], False)
    assert (shot.style, shot.objects, shot.output) == ("great_wave", ["Cube", "Chair"], folder / "out" / "shot")


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252", "mac_roman", "cp850"]
)
def test_any_encoding_and_separator_gives_the_same_jobs(folder, encoding, separator):
    assert requests(folder, saved(delimiter=separator).encode(encoding)) == requests(folder, saved())


@pytest.mark.parametrize(("name", "encoding"), [("砂利", "cp932"), ("砂利", "gbk"), ("кирпич", "cp1251")])
def test_a_code_page_is_told_by_the_files_that_exist(folder, name, encoding):
    notes = []
    assert requests(folder, f"source\nphotos/{name}.png".encode(encoding), notes)[0].name == name
    assert "not Unicode" in notes[0]


@pytest.mark.parametrize(
    "text",
    [
        saved(lineterminator="\r"),
        saved(quoting=csv.QUOTE_ALL),
        "sep=;\r\n" + saved(delimiter=";"),
        "Materials for the harbour,,\n\n" + saved() + ",,,\n\n# the end\n\x1a",
        saved([[*row, "", ""] for row in TABLE]),
        saved([["", *row] for row in TABLE]),
        saved([*TABLE[:2], TABLE[0], *TABLE[2:]]),
        saved([[f" {cell}\u00a0" for cell in row] for row in TABLE]),
        saved([[title.upper() for title in TABLE[0]], *TABLE[1:]]),
        saved([[f"--{title}" for title in TABLE[0]], *TABLE[1:]]),
        saved().replace("source", "Photo").replace("true", "WAHR").replace("false", "No").replace("2k", "2K"),
        saved().replace("photos/brick.png", "PHOTOS\\Brick.PNG").replace("great_wave", "Great Wave"),
        saved(delimiter=";").replace("0.5", "0,5"),
        saved().replace("0.5", "50%").replace("1-3", "'1..3"),
        unicodedata.normalize("NFD", saved()),
        f"```csv\n{saved()}```\n".replace("gris", "\x1b[32mgris\x1b[0m"),
    ],
)
def test_what_spreadsheets_and_people_do_changes_nothing(folder, text):
    assert requests(folder, text) == requests(folder, saved())


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("seeds", "04-Jan", "date"),
        ("seeds", "2026-01-04", "date"),
        ("seeds", "1/4/2026", "date"),
        ("seeds", "1,4", "more cells"),
        ("seeds", '"1,000"', "one number or two"),
        ("steps", "1.000", "two ways"),
        ("size", "huge", "not a size"),
        ("draft", "perhaps", "draft"),
        ("strength", "1", "takes no strength"),
        ("task", "paint", "task"),
    ],
)
def test_a_bad_row_fails_alone(folder, header, row, cause):
    bad, good = requests(folder, f"source,{header}\nphotos/brick.png,{row}\nphotos/pavé.png\n")
    assert cause in bad.message and good.name == "pavé"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "source column"),
        (b"photos/brick.png,1024\n", "source column"),
        (b"source,size\n", "no rows"),
        (b"source,sedes\na,1\n", "perhaps to seeds"),
        (b"source,size,Size\na,1,2\n", "two columns"),
        (b"PK\x03\x04....", "workbook"),
        ("source\nphotos/brick.png".encode("utf-16")[:-1], "UTF-16"),
    ],
)
def test_a_bad_file_is_refused(folder, data, cause):
    with pytest.raises(InputError, match=cause):
        requests(folder, data)


def test_other_columns_are_ignored_with_a_note(folder):
    notes = []
    assert requests(folder, "Artist,Source\nAda,photos/brick.png", notes)[0].name == "brick"
    assert "Artist" in notes[0]


def test_no_two_rows_write_the_same_files_and_no_name_leaves_the_output(folder):
    rows = "source,name\n" + "".join(f"photos/brick.png,{name}\n" for name in ("", "", "BRICK", "../../up"))
    first, second, clash, climber = requests(folder, rows)
    assert (first.output.name, second.output.name) == ("brick", "brick-2")
    assert "line 2" in clash.message
    assert climber.output.resolve().parent == folder / "out"


def test_a_quoted_cell_may_have_line_breaks_and_any_length(folder):
    rows = [["source", "name", "notes\n(free)"], ["photos/brick.png", "Harbour\r\nsand", 'a "b",\n' + "c" * 140_000]]
    for separator in ",;":
        first, second = requests(folder, saved([*rows, ["photos/brick.png", "Second", ""]], delimiter=separator))
        assert (first.name, second.name) == ("Harbour sand", "Second")


@pytest.mark.parametrize("rest", ['"Harbour,\nphotos/pavé.png,b,\n', 'a,"note\nphotos/pavé.png,"b",c\n'])
def test_a_quote_that_is_never_closed_is_refused_in_any_column(folder, rest):
    (failure,) = requests(folder, f"source,name,notes\nphotos/brick.png,{rest}")
    assert "quote is not closed" in failure.message


@pytest.mark.parametrize("cell", ["Autumn, 2nd", "-7.5", "jobs.csv"])
def test_a_column_of_the_users_own_survives_settings_that_are_added(folder, cell):
    added = [title for title, name in columns().items() if name not in STRICT and name != "pick"]
    titles = ["title", "takes", "Presets", *added, *(f"{title}s" for title in added if len(title) < 6)]
    plain, notes = requests(folder, saved()), []
    table = [TABLE[0] + titles, *(row + [cell] * len(titles) for row in TABLE[1:]), [""] * 8 + [cell] * len(titles)]
    assert requests(folder, saved(table), notes) == plain
    assert all(any(columns().get(title, title) in note for note in notes) for title in titles)


def test_an_added_setting_works_as_a_column(folder):
    text = "source,Preset,take,format\nphotos/brick.png,Unreal,a=ao; b=skip,\nphotos/brick.png,gltf,,exr\n"
    first, second = requests(folder, text)
    assert (first.preset, first.take, second.preset) == ("unreal", {"a": "ao", "b": "skip"}, "plain")


def check_any(folder, data):
    try:
        found = requests(folder, data)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(request.code == "input" for request in found if isinstance(request, Failure))


@settings(max_examples=200)
@given(st.integers(0, 200), st.integers(0, 20), st.binary(max_size=12), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_damaged_bytes_give_jobs_or_a_message(folder, start, length, junk, encoding):
    data = saved().encode(encoding)
    check_any(folder, data[:start] + junk + data[start + length :])


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(columns())),
    st.text(max_size=12) | st.text("0123456789.,;-=%~/\\\"' kx\n", max_size=10) | st.just("a" * 5000),
    st.sampled_from(["", "great_wave"]),
)
def test_any_cell_gives_a_job_or_a_message(folder, column, cell, style):
    row = {"source": "photos/brick.png", "style": style} | {column: cell}
    check_any(folder, saved([row.keys(), row.values()]))
