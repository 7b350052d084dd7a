import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.scan_photos import on_flatbed
from benchmarks.scorers.maps import relief
from tests.materials.scan.shoots import SIDE, hand_shots, photographed, stone
from tests.materials.surfaces import correlation
from texcore import InputError, InspectRequest, MaterialRequest, ScanRequest, run
from texcore.cli.main import invoke
from texcore.images.colour import linear_to_srgb
from texcore.images.read import read_image
from texcore.jobs.batches.plan import plan

INNER = np.s_[8:-8, 8:-8]
TRUTH = stone()


@pytest.fixture(scope="module")
def slate(tmp_path_factory):
    return photographed(tmp_path_factory.mktemp("photos") / "pavé [1]", roughness=0.4)[0].parent


def read(path):
    return read_image(Path(path), "data").pixels[INNER]


def share_of_flat_angle(normal):
    truth = TRUTH.normal[INNER]
    return np.arccos((normal * truth).sum(2).clip(-1, 1)).mean() / np.arccos(truth[..., 2]).mean()


def test_the_command_measures_the_maps_and_the_lamps(slate, tmp_path, capsys):
    assert invoke(["scan", str(slate), "-o", str(tmp_path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["size"] == [SIDE, SIDE] and result["note_kinds"] == ["routine"]
    maps = {role: read(path) for role, path in result["maps"].items()}
    assert {path.name for path in tmp_path.iterdir()} == {f"{result['name']}_{role}.png" for role in maps}

    assert share_of_flat_angle(maps["normal"] * 2 - 1) < 0.35
    colour, height = linear_to_srgb(TRUTH.colour)[INNER], relief(TRUTH.normal)[INNER][..., 0]
    balanced = maps["basecolor"] * colour.mean((0, 1)) / maps["basecolor"].mean((0, 1))
    assert 255 * np.abs(balanced - colour).mean() < 3
    assert correlation(maps["height"][..., 0], height) > 0.85
    assert maps["height"].std() * result["depth"] * SIDE == pytest.approx(height.std(), rel=0.3)
    assert correlation(maps["ao"][..., 0], height - ndimage.gaussian_filter(height, 3)) > 0.5
    assert maps["roughness"].mean() == pytest.approx(0.4, abs=0.08)
    for lamp, shot in zip(result["lamps"], hand_shots(6), strict=True):
        assert abs((lamp["azimuth"] - shot.azimuth + 180) % 360 - 180) < 8


@pytest.mark.parametrize("invert", [False, True])
def test_a_flatbeds_four_scans_are_the_right_way_out_unless_inverted(tmp_path, invert):
    photographed(tmp_path, shots=on_flatbed(np.random.default_rng(int(invert))))
    (tmp_path / "earlier_normal.png").write_bytes(b"a map that a scan wrote here is no photo")
    result = run(ScanRequest(source=tmp_path, output=tmp_path, invert_height=invert))
    sign = -1 if invert else 1
    assert share_of_flat_angle((read(result.maps["normal"]) * 2 - 1) * (sign, sign, 1)) < 0.5


def test_a_burnt_out_channel_is_warned_of_and_the_others_give_the_relief(tmp_path):
    photographed(tmp_path, shots=[replace(shot, gains=(3.2, 1.5, 1)) for shot in hand_shots(6)])
    result = run(ScanRequest(source=tmp_path, output=tmp_path))
    assert share_of_flat_angle(read(result.maps["normal"]) * 2 - 1) < 0.22
    assert result.note_kinds[0] == "warning"
    assert all(words in result.notes[0] for words in ("IMG_0001.jpg", "IMG_0006.jpg", "Lower the camera's exposure"))


def test_a_material_takes_the_measured_relief_unless_one_photo_is_picked(slate, tmp_path):
    common = {"source": slate, "output": tmp_path, "draft": True, "size": SIDE, "variation": "keep"}
    result = run(MaterialRequest.checked(**common))
    assert any(note.startswith("Measured the surface from 6 photos") for note in result.notes)
    assert not any("shading" in note or "lighting" in note for note in result.notes)
    tilts = read(result.variants[0].maps["normal"])[..., :2] * 2 - 1
    assert tilts.std() == pytest.approx(TRUTH.normal[..., :2].std(), rel=0.25)

    assert run(InspectRequest(source=slate)).facts["kind"] == "scan"
    assert run(InspectRequest(source=slate, pick="0002")).facts["maps"] == {"basecolor": "IMG_0002.jpg"}


def test_a_batch_makes_one_job_of_a_scan_and_one_of_each_other_photo(slate, tmp_path):
    shutil.copytree(slate, tmp_path / "in/floors/slate")
    for seed in range(1, 5):
        (photo,) = photographed(tmp_path / "in/trip", shots=hand_shots(4)[:1], side=96, seed=seed)
        photo.rename(photo.with_stem(f"day {seed}"))
    items = plan(tmp_path / "in", tmp_path / "out", {}, print)
    sources = {item.request.source.relative_to(tmp_path / "in").as_posix() for item in items}
    assert sources == {"floors/slate", *(f"trip/day {seed}.jpg" for seed in range(1, 5))}


def test_one_photo_is_no_scan(slate, tmp_path):
    with pytest.raises(InputError, match="is not a folder"):
        run(ScanRequest(source=slate / "IMG_0001.jpg", output=tmp_path))
