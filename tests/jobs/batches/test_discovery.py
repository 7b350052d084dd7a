import pytest

from tests.materials.sets.made import AO, COLOUR, NORMAL, ROUGH, assert_plain, read, write, zipped
from texcore.jobs.batches.finished import fingerprint
from texcore.jobs.batches.plan import plan
from texcore.jobs.failure import Failure


def jobs(source, **defaults):
    notes = []
    items = plan(source, source.parent / "out", defaults, notes.append)
    named = {item.label if isinstance(item.request, Failure) else item.request.name: item.request for item in items}
    assert len(named) == len(items)
    return named, "\n".join(notes)


def example(request):
    return read(request.source, pick=request.pick)[0]


def test_sets_zips_and_photos_at_any_depth(tmp_path):
    top = write(
        tmp_path / "in",
        {
            "photo.png": COLOUR,
            "trip/day 1/wall.png": COLOUR,
            "trip/day 1/wall_b.png": COLOUR,
            "Soil/REGULAR/1K/Soil_COL_1K.png": COLOUR,
            "Soil/REGULAR/1K/Soil_GLOSS_1K.png": 1 - ROUGH,
            "Soil/Previews/ball.png": COLOUR,
            "haven/sand_1k/textures/sand_diff_1k.png": COLOUR,
            "haven/sand_1k/textures/sand_rough_1k.png": ROUGH,
            "Metal/albedo.png": COLOUR,
            "Metal/rough.png": ROUGH,
            "papers/licence.txt": b"CC0",
            "colourless/a_normal.png": NORMAL,
            "colourless/a_ao.png": AO,
            "cut.zip": b"PK\x03\x04",
        },
    )
    (top / "empty").mkdir()
    zipped(top / "deep" / "Ground054_1K-JPG.zip", {"g_col.png": COLOUR, "g_rough.png": ROUGH}, tmp_path)
    pack = {f"{name}/{word}.png": p for name in ("oak", "elm") for word, p in (("col", COLOUR), ("rough", ROUGH))}
    zipped(top / "pack.zip", pack | {"moss.png": COLOUR}, tmp_path)
    zipped(top / "manual.zip", {"read.txt": b"me"}, tmp_path)

    found, notes = jobs(top)
    sets, photos = {"Soil", "sand", "Metal", "Ground054", "oak", "elm"}, {"photo", "wall", "wall_b", "moss"}
    assert found.keys() == sets | photos | {"cut.zip"} and "damaged" in found["cut.zip"].message
    for name in sets | photos:
        assert_plain(example(found[name]), "roughness" * (name in sets))
    assert all(name in notes for name in ("papers/licence.txt", "colourless/a_ao.png", "empty", "manual.zip"))
    assert jobs(top / "pack.zip")[0].keys() == {"oak", "elm", "moss"}


@pytest.mark.parametrize("names", ["a_Color a_Rough a_NormalGL", "T_a_D T_a_R T_a_N", "a a_rough a_normal"])
def test_a_flat_folder_of_one_set_is_one_material(tmp_path, names):
    files = {f"{name}.png": pixels for name, pixels in zip(names.split(), (COLOUR, ROUGH, NORMAL), strict=True)}
    (request,) = jobs(write(tmp_path / "in", files))[0].values()
    assert_plain(example(request), "roughness normal")


def test_sets_that_share_a_folder_do_not_share_maps_or_their_record(tmp_path):
    files = {"brick_col.png": COLOUR, "brick_rough.png": ROUGH, "brick_old_col.png": COLOUR, "brick_old_ao.png": AO}
    top = write(tmp_path / "in", files | {"rusty_metal.png": COLOUR, "rusty.png": COLOUR})
    found, _ = jobs(top)
    for name, maps in {"brick": "roughness", "brick_old": "ao", "rusty": "", "rusty_metal": ""}.items():
        assert_plain(example(found.pop(name)), maps)
    assert not found
    request = jobs(top)[0]["brick"]
    before = fingerprint(request)
    assert fingerprint(jobs(write(top, {"new.png": COLOUR}))[0]["brick"]) == before
    assert fingerprint(jobs(write(top, {"brick_nor.png": NORMAL}))[0]["brick"]) != before


def test_a_nested_map_that_changes_is_noticed_and_results_are_no_sources(tmp_path):
    top = write(tmp_path / "in", {"a/2K/a_col.png": COLOUR, "a/2K/a_rough.png": ROUGH, "old/.texcore-batch/x": b""})
    (request,) = jobs(write(top, {"old/b/b_basecolor.png": COLOUR}))[0].values()
    before = fingerprint(request)
    write(top, {"a/2K/a_rough.png": NORMAL})
    assert fingerprint(request) != before


def test_a_roughness_that_is_given_as_its_default_is_a_change(tmp_path):
    top = write(tmp_path / "in", {"a.png": COLOUR})
    assert fingerprint(jobs(top)[0]["a"]) != fingerprint(jobs(top, roughness="0.7")[0]["a"])
