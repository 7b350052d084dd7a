"""Every real file against a decoder other than the one that reads it, or against its twin."""

import io

import numpy as np
import OpenImageIO as oiio
import pytest
import tifffile
from PIL import Image, ImageCms

from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.read import read_image


@pytest.fixture
def files(shared_data):
    def matching(*patterns):
        found = sorted(path for pattern in patterns for path in (shared_data / "formats").glob(pattern))
        assert found
        return found

    return matching


def by_oiio(path):
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageInput.open(str(path), config)
    return file.read_image("float"), file.spec()


def test_png_suite_matches_pillow(files):
    for path in files("pngsuite/*"):
        picture, image = read_image(path, "data"), Image.open(path)
        if image.mode == "I;16":
            assert np.array_equal(np.rint(picture.pixels[..., 0] * 65535), np.asarray(image)), path
            continue
        expected = np.asarray(image.convert("RGBA")) / 255
        assert np.abs(picture.pixels - expected[..., :3]).max() <= 1 / 255, path
        if path.name.startswith("bas") or "3p" in path.name:
            alpha = 1 if picture.alpha is None else picture.alpha
            assert np.abs(alpha - expected[..., 3]).max() <= 1 / 255, path


def test_a_transparent_colour_key_gives_the_same_cut_out_at_every_depth(files):
    first, *others = (read_image(path).alpha for path in files("pngsuite/tb*"))
    assert 0.2 < first.mean() < 0.8
    assert all(np.abs(alpha - first).mean() < 0.02 for alpha in others)


def test_interlaced_pngs_equal_their_twins(files):
    for path in files("pngsuite/basi*"):
        twin = read_image(path.with_name(path.name.replace("basi", "basn")))
        assert np.array_equal(read_image(path).pixels, twin.pixels), path
        assert twin.bits == (16 if path.stem.endswith("16") else 8)


def test_png_gammas_give_one_picture(files):
    greens = [np.median(read_image(path).pixels[:12, 17:22, 1]) for path in files("pngsuite/g[02]?n2c08.png")]
    stored = [np.median(read_image(path, "data").pixels[:12, 17:22, 1]) for path in files("pngsuite/g[02]?n2c08.png")]
    assert np.ptp(greens) < 0.03 < 0.3 < np.ptp(stored)


def test_everyday_formats_match_openimageio(files):
    for path in files("jpeg/*", "bmp/*", "tga/*", "webp/*"):
        picture, (expected, _) = read_image(path, "data"), by_oiio(path)
        visible = np.ones(expected.shape[:2]) if picture.alpha is None else picture.alpha
        assert np.abs(picture.pixels - expected[..., :3])[visible > 0].max() <= 2 / 255, path
        if path.name == "rle_32bit.tga":  # Its header declares no alpha bits, so the fourth byte is padding.
            assert visible.min() == 1
        elif expected.shape[2] == 4:
            assert np.abs(visible - expected[..., 3]).max() < 1e-6, path


def test_tiffs_match_tifffile_or_pillow(files):
    for path in files("tiff/*"):
        pixels = read_image(path, "data").pixels
        with tifffile.TiffFile(path) as file:
            plain = file.pages[0].compression in (1, 8) and file.pages[0].predictor != 3
            expected = np.atleast_3d(file.asarray() if plain else np.asarray(Image.open(path)))
        top = np.iinfo(expected.dtype).max if expected.dtype.kind == "u" else 1
        assert np.abs(pixels - expected / top).max() <= 1.01 / max(top, 1e6 * (top == 1)), path


def test_all_eight_orientations_come_upright(files):
    first, *others = (read_image(path).pixels[::4, ::4] for path in files("exif/*"))
    assert len(others) == 7
    assert all(np.abs(pixels - first).mean() < 0.02 for pixels in others)


def test_profiles_match_little_cms(files):
    for path in files("jpeg/adobe_rgb.jpg", "jpeg/*p3*"):
        image = Image.open(path)
        expected = ImageCms.profileToProfile(
            image, io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB")
        )
        assert np.abs(read_image(path).pixels * 255 - np.asarray(expected)).mean() < 0.3, path


def test_a_phone_heic_is_turned_once_and_matches_its_jpeg(files):
    twin = read_image(files("jpeg/display_p3.jpg")[0]).pixels
    pixels = read_image(files("heic/phone*")[0]).pixels
    assert pixels.shape == (4032, 3024, 3)
    assert np.abs(resize(pixels, (756, 1008)) - twin).mean() < 0.01


def test_a_10_bit_heif_keeps_its_depth(files):
    import pi_heif

    (path,) = files("heic/rgb_10bit.heif")
    picture = read_image(path)
    assert picture.bits == 16 and len(np.unique(picture.pixels)) > 256
    assert np.abs(picture.pixels * 255 - np.asarray(pi_heif.open_heif(path))).mean() < 1


def test_avif_twins_and_alpha(files):
    ten, eight = (read_image(path).pixels for path in files("avif/fox*"))
    assert np.abs(ten - eight).mean() < 0.015 < ten.std()
    alpha = read_image(files("avif/alpha.avif")[0]).alpha
    assert alpha.min() == 0 and alpha.max() > 0.4


def test_exrs_match_an_image_buffer_cropped_to_the_frame(files):
    for path in files("exr/*"):
        buffer = oiio.ImageBuf(str(path))
        expected = buffer.get_pixels(oiio.FLOAT, buffer.roi_full)[..., :3]
        assert (read_image(path, "data").pixels == expected)[np.isfinite(expected).all(2)].all(), path
        colour = read_image(path).pixels
        assert 0 <= colour.min() < colour.max() <= 1, path


def by_hand_rgbe(path):
    resolution, _, body = path.read_bytes().partition(b"\n\n")[2].partition(b"\n")
    height, width = map(int, resolution.split()[1::2])
    data, planes = io.BytesIO(body), bytearray()
    for row in range(1, height + 1):
        assert data.read(4)[:2] == b"\2\2"
        while len(planes) < row * width * 4:
            count = data.read(1)[0]
            planes += data.read(1) * (count - 128) if count > 128 else data.read(count)
    rgbe = np.frombuffer(planes, np.uint8).reshape(height, 4, width).transpose(0, 2, 1)
    return rgbe[..., :3] * 2.0 ** (rgbe[..., 3:].astype(int) - 136)


def test_radiance_files_match_a_decoder_written_from_the_format(files):
    for path in files("hdr/*"):
        expected = by_hand_rgbe(path)
        assert (np.abs(read_image(path, "data").pixels - expected) <= expected.max(2, keepdims=True) / 128).all()


def test_every_real_file_is_refused_when_cut_off(files, tmp_path, capfd):
    for path in files("*/*"):
        data = path.read_bytes()
        # These two keep further pictures after the one that is read.
        for share in (0.02,) if path.name.startswith(("multipart", "tiled_mipmap")) else (0.3, 0.7):
            cut = tmp_path / path.name
            cut.write_bytes(data[: int(len(data) * share)])
            with pytest.raises(InputError, match="cut off"):
                read_image(cut)
                pytest.fail(f"{share:.0%} of {path} was read")
    assert capfd.readouterr() == ("", "")
