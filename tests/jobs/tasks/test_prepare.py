import numpy as np
import pytest
from PIL import ExifTags, Image

from tests.materials.photos.shots import camera, disc, shoot, wall, with_object
from texcore import InputError, MapsRequest, MaterialRequest, PrepareRequest, run
from texcore.images.exif import focal_length
from texcore.jobs.inputs import examples

FOOT = disc(300, 330, 55)


def save(path, pixels, **options):
    Image.fromarray(np.uint8(pixels * 255 + 0.5)).save(path, **options)
    return path


@pytest.fixture(scope="module")
def photo(tmp_path_factory):
    return save(tmp_path_factory.mktemp("photo") / "wall.png", with_object(shoot(wall(), camera(30, 90, 8)), FOOT))


def test_the_picture_the_mask_and_the_preview(photo, tmp_path):
    files = {name: tmp_path / f"{name}.png" for name in ("output", "mask", "preview")}
    result = run(PrepareRequest(source=photo, **files))
    picture, mask, preview = (np.asarray(Image.open(path)) for path in files.values())
    assert picture.shape == (*result.size[::-1], 4) and set(np.unique(picture[..., 3])) == {0, 255}
    assert result.straightened and result.photo_size == (512, 384) and min(result.corners) < 0
    assert (mask[FOOT] > 127).mean() > 0.98 and result.left_out == pytest.approx((mask > 127).mean(), abs=0.002)
    tinted = (preview[..., 0] > preview[..., 1].astype(int) + 100) & (preview[..., 3] > 0)
    assert 0.01 < tinted.mean() < 0.15 and preview[..., 3].min() == 0


def test_a_material_starts_from_the_same_and_shows_nothing_of_the_object(photo, tmp_path, monkeypatch):
    corners = run(PrepareRequest(source=photo)).corners
    monkeypatch.delattr(examples, "load_source")
    result = run(MaterialRequest(source=photo, output=tmp_path, draft=True, size=192, scale="fit"))
    tile = np.asarray(Image.open(result.variants[0].maps["basecolor"])).astype(int)
    assert result.corners == corners and tile.max(2).min() > 60 and (tile[..., 2] <= tile[..., 0] + 12).all()


def test_switches_and_masks(photo, tmp_path):
    plain = run(PrepareRequest(source=photo, straighten=False, leave_out=False, even_lighting="off"))
    assert (plain.corners, plain.left_out, plain.notes) == ([0, 0, 512, 0, 512, 384, 0, 384], 0, [])
    white = save(tmp_path / "all.png", np.ones((48, 64)))
    assert run(PrepareRequest(source=photo, straighten=False, include=white)).left_out == 0


def test_maps_stay_in_register(photo, tmp_path):
    assert run(MapsRequest(source=photo, output=tmp_path, derive="brightness")).size == (512, 384)


def test_refusals(photo, tmp_path):
    for output, message in (photo, "wall.png"), (tmp_path / "out.jpg", "no alpha"), (tmp_path / "out", "End its name"):
        with pytest.raises(InputError, match=message):
            run(PrepareRequest(source=photo, output=output))


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "avif"])
@pytest.mark.parametrize("millimetres, expected", [(52, 52 / 34.6), (0, None), (None, None)])
def test_the_focal_length_is_read_from_exif(tmp_path, suffix, millimetres, expected):
    exif = Image.Exif()
    if millimetres is not None:
        exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.FocalLengthIn35mmFilm] = millimetres
    path = save(tmp_path / f"photo.{suffix}", np.zeros((48, 64, 3)), exif=exif.tobytes())
    assert focal_length(path, (64, 48)) == pytest.approx(expected)


def test_a_phones_heic_gives_its_focal_length(shared_data):
    assert 0.7 < focal_length(shared_data / "formats/heic/phone_display_p3.heic", (3024, 4032)) < 0.9
