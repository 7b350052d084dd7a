import contextlib
import io
import os
import struct
import sys
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, PngImagePlugin

from tests.images import samples
from tests.images.samples import as_bytes, icc_profile, noise, save_oiio, smooth
from texcore.errors import InputError
from texcore.images import colour, icc
from texcore.images.colour import linear_to_srgb, srgb_to_linear
from texcore.images.read import read_image, read_mask
from texcore.images.write import write_image

SUFFIXES = ["png", "jpg", "tif", "tga", "bmp", "gif", "webp", "avif", "exr", "hdr", "ppm", "jp2"]


def save(path, pixels):
    if path.suffix in (".exr", ".hdr"):
        return save_oiio(path, srgb_to_linear(pixels))
    Image.fromarray(as_bytes(pixels)).save(path)
    return path


def error_of(path, expected, kind="colour"):
    return np.abs(read_image(path, kind).pixels - expected).max()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_the_content_decides_the_format(tmp_path, suffix, capfd):
    path = save(tmp_path / f"a.{suffix}", smooth())
    expected = read_image(path).pixels
    assert np.abs(expected - smooth()).mean() < 0.02
    for wrong in [*SUFFIXES, "txt", "null", "psd", "dpx", "ico"]:
        path = path.rename(tmp_path / f"a.{wrong}")
        assert error_of(path, expected) == 0, wrong
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_cut_off_file_is_refused(tmp_path, suffix, capfd):
    path = save(tmp_path / f"a.{suffix}", noise(64, 64, 3))
    data = path.read_bytes()
    for length in (0, 3, 20, 70, len(data) // 2, len(data) - 60):
        path.write_bytes(data[:length])
        with pytest.raises(InputError) as caught:
            read_image(path)
        assert path.name in str(caught.value) and "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_damage_gives_a_picture_or_a_message(tmp_path, suffix):
    path = save(tmp_path / f"a.{suffix}", noise(24, 24, 3))
    data, random = path.read_bytes(), np.random.default_rng(1)
    for _ in range(15):
        damaged = bytearray(data)
        damaged[random.integers(30, len(data))] ^= 0xFF
        path.write_bytes(damaged)
        with contextlib.suppress(InputError):
            assert np.isfinite(read_image(path).pixels).all()


@pytest.mark.parametrize(
    "name", ["é 石 [1] (a)", "100%d %04d %s", 'it\'s "x" #1 {0}', "a?b=c&d", "x.<UDIM>", "\udce9t\udce9"]
)
@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "exr"])
@pytest.mark.skipif(sys.platform != "linux", reason="some of these names are legal only on Linux")
def test_odd_paths(tmp_path, name, suffix):
    path = tmp_path / name / f"{name}.{suffix}"
    write_image(path, smooth())
    assert error_of(path, smooth()) < 0.03
    assert list(path.parent.iterdir()) == [path]


def test_things_that_are_no_pictures(tmp_path):
    (tmp_path / "text.png").write_text("<!DOCTYPE html><html>Not found</html>")
    save(tmp_path / "raw.tif", smooth()).rename(tmp_path / "raw.dng")
    cases = {"missing.png": "does not exist", "text.png": "not a picture", ".": "folder", "raw.dng": "camera raw"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe.png")
        cases["pipe.png"] = "not a file"
    for name, message in cases.items():
        with pytest.raises(InputError, match=message):
            read_image(tmp_path / name)


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "tga", "gif", "hdr", "tif", "exr"])
def test_a_huge_header_is_refused_by_its_size(tmp_path, suffix):
    path = save(tmp_path / f"a.{suffix}", smooth(40, 56))
    data, side = bytearray(path.read_bytes()), 60_000
    if suffix == "png":
        data[16:24] = struct.pack(">II", side, side)
        data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    elif suffix == "tif":
        for tag, value in ((256, 56), (257, 40), (278, 40)):
            data = data.replace(struct.pack("<HHII", tag, 4, 1, value), struct.pack("<HHII", tag, 4, 1, side))
    elif suffix == "exr":
        start = data.index(b"displayWindow") + 32
        data[start : start + 8] = struct.pack("<ii", side, side)
    elif suffix == "hdr":
        data = data.replace(b"-Y 40 +X 56", b"-Y 60000 +X 60000")
    else:
        layout, now = {"jpg": (">HH", (40, 56)), "bmp": ("<II", (56, 40))}.get(suffix, ("<HH", (56, 40)))
        data = data.replace(struct.pack(layout, *now), struct.pack(layout, side, side), 1)
    path.write_bytes(data)
    with pytest.raises(InputError, match="too large" if suffix != "tif" else "too large|claims"):
        read_image(path)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif"])
def test_orientation_is_applied_once(tmp_path, suffix, orientation):
    undo = {
        2: "FLIP_LEFT_RIGHT",
        3: "ROTATE_180",
        4: "FLIP_TOP_BOTTOM",
        5: "TRANSPOSE",
        6: "ROTATE_90",
        7: "TRANSVERSE",
        8: "ROTATE_270",
    }
    image = Image.fromarray(as_bytes(smooth()))
    if orientation > 1:
        image = image.transpose(Image.Transpose[undo[orientation]])
    exif = Image.Exif()
    exif[0x0112] = orientation
    image.save(tmp_path / f"a.{suffix}", exif=exif)
    assert error_of(tmp_path / f"a.{suffix}", smooth()) < 0.07


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float16", "float32", "float64"])
@pytest.mark.parametrize("layout", ["contig", "separate", "tiled", "bigtiff", "miniswhite"])
def test_tiff_layouts(tmp_path, byteorder, dtype, layout):
    top = np.iinfo(dtype).max if dtype[0] == "u" else 1
    data = (noise(40, 56, 3) * top).astype(dtype)
    expected, options = data / top, {"photometric": "rgb"}
    if layout == "separate":
        data, options = data.transpose(2, 0, 1), options | {"planarconfig": "separate"}
    elif layout == "miniswhite":
        data, expected, options = data[..., 0], 1 - expected[..., :1], {"photometric": "miniswhite"}
    options |= {"tiled": {"tile": (16, 16), "compression": "zlib"}, "bigtiff": {"bigtiff": True}}.get(layout, {})
    tifffile.imwrite(tmp_path / "a.tif", data, byteorder=byteorder, **options)
    if (layout, dtype) == ("tiled", "float64"):
        with pytest.raises(InputError, match="32-bit floats"):
            read_image(tmp_path / "a.tif")
        return
    assert error_of(tmp_path / "a.tif", expected, "data") < (1e-3 if dtype == "float16" else 1e-6)


@pytest.mark.parametrize("photometric", ["miniswhite", "minisblack"])
def test_one_bit_tiff(tmp_path, photometric):
    bits = noise(20, 30) > 0.5
    tifffile.imwrite(tmp_path / "a.tif", bits, photometric=photometric)
    assert error_of(tmp_path / "a.tif", (bits ^ (photometric == "miniswhite"))[..., None]) == 0


@pytest.mark.parametrize("thumbnail_first", [False, True])
def test_a_multi_page_tiff_gives_its_first_full_page_and_says_so(tmp_path, thumbnail_first):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        if thumbnail_first:
            file.write(as_bytes(smooth(8, 8)), photometric="rgb", subfiletype=1)
        file.write(as_bytes(smooth()), photometric="rgb")
        file.write(as_bytes(1 - smooth()), photometric="rgb")
    assert error_of(tmp_path / "a.tif", smooth()) < 0.003
    assert "page" in read_image(tmp_path / "a.tif").notes[0]


@pytest.mark.parametrize(
    "suffix, mode",
    [
        ("jpg", "CMYK"),
        ("tif", "CMYK"),
        ("jpg", "L"),
        ("tif", "P"),
        ("tif", "YCbCr"),
        ("tif", "LA"),
        ("png", "1"),
        ("png", "LA"),
        ("bmp", "1"),
        ("tga", "P"),
        ("tga", "L"),
        ("gif", "L"),
    ],
)
def test_colour_models(tmp_path, suffix, mode):
    image = Image.fromarray(as_bytes(smooth())).convert(mode)
    image.save(tmp_path / f"a.{suffix}", quality=98, progressive=True) if suffix == "jpg" else image.save(
        tmp_path / f"a.{suffix}"
    )
    assert error_of(tmp_path / f"a.{suffix}", np.asarray(image.convert("RGB")) / 255) < 0.03


@pytest.mark.parametrize("suffix", ["gif", "webp"])
def test_an_animation_gives_its_first_frame(tmp_path, suffix):
    first, second = (Image.fromarray(as_bytes(pixels)) for pixels in (smooth(), 1 - smooth()))
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=[second])
    picture = read_image(tmp_path / f"a.{suffix}")
    assert np.abs(picture.pixels - smooth()).mean() < 0.02 and "first of 2 frames" in picture.notes[0]


@pytest.mark.parametrize("how", ["png", "tga", "unassalpha", "assocalpha", "exr"])
def test_straight_and_premultiplied_alpha_give_the_same_colour(tmp_path, how):
    alpha = 0.2 + 0.8 * noise(40, 56, 1)
    path = tmp_path / f"a.{'tif' if 'alpha' in how else how}"
    if how == "exr":
        save_oiio(path, np.dstack([srgb_to_linear(smooth()) * alpha, alpha]))
    elif "alpha" in how:
        stored = np.dstack([smooth() * (alpha if how == "assocalpha" else 1), alpha])
        tifffile.imwrite(path, (stored * 65535).astype(np.uint16), photometric="rgb", extrasamples=[how])
    else:
        save(path, np.dstack([smooth(), alpha]))
    assert error_of(path, smooth()) < 0.003
    assert np.abs(read_image(path).alpha - alpha[..., 0]).max() < 0.003


def test_padding_is_not_alpha(tmp_path):
    padded = np.dstack([smooth(), np.zeros((40, 56))])
    tifffile.imwrite(tmp_path / "a.tif", as_bytes(padded), photometric="rgb", extrasamples=["unspecified"])
    for path in (save(tmp_path / "a.tga", padded), tmp_path / "a.tif"):
        assert read_image(path).alpha is None and error_of(path, smooth()) < 0.003


CURVES = [
    samples.gamma_curve(2.2),
    samples.table_curve(1.8),
    samples.parametric_curve(0, 2.6),
    samples.parametric_curve(3, 2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045),
]


@pytest.mark.parametrize("curve", CURVES, ids=["gamma", "table", "power", "piecewise"])
@pytest.mark.parametrize("suffix", ["tif", "png"])
def test_a_profile_converts_16_bit_colour_at_full_precision_and_leaves_data(tmp_path, curve, suffix):
    profile, pixels, path = icc_profile(curve), smooth(64, 600), tmp_path / f"a.{suffix}"
    save_oiio(path, pixels, "uint16", ICCProfile=(f"uint8[{len(profile)}]", np.frombuffer(profile, np.uint8)))
    expected = ImageCms.profileToProfile(
        Image.fromarray(as_bytes(pixels)), io.BytesIO(profile), ImageCms.createProfile("sRGB")
    )
    picture = read_image(path)
    assert np.abs(picture.pixels - np.asarray(expected) / 255).mean() < 0.003 < np.abs(picture.pixels - pixels).mean()
    assert len(np.unique(picture.pixels[32, :, 0])) > 300
    assert error_of(path, pixels, "data") < 1e-5


def test_a_table_profile_is_interpolated_without_steps():
    profile, pixels = icc_profile(CURVES[0]), smooth(8, 600)
    converted = icc._interpolated(icc.conversion(profile, 3, 8), 3)(pixels)
    assert np.abs(converted - icc.conversion(profile, 3, 16)(pixels).clip(0, 1)).mean() < 0.003
    assert len(np.unique(converted[4, :, 0])) > 300


def test_a_grey_profile(tmp_path):
    grey = as_bytes(smooth()[..., 0])
    Image.fromarray(grey).save(tmp_path / "a.tif", icc_profile=icc_profile(samples.gamma_curve(1), grey=True))
    assert error_of(tmp_path / "a.tif", linear_to_srgb(grey[..., None] / 255)) < 1e-4


@pytest.mark.parametrize(
    "profile",
    [b"nonsense" * 20, icc_profile(CURVES[0])[:150], icc_profile(CURVES[0], grey=True)],
    ids=["junk", "cut", "grey"],
)
def test_a_useless_profile_is_reported(tmp_path, profile):
    Image.fromarray(as_bytes(smooth())).save(tmp_path / "a.jpg", icc_profile=profile)
    assert error_of(tmp_path / "a.jpg", smooth()) < 0.04
    assert "Ignored the colour profile" in read_image(tmp_path / "a.jpg").notes[0]


@pytest.mark.parametrize("gamma, converted", [(1 / 1.8, True), (0.45455, False), (1.0, False)])
def test_png_gamma(tmp_path, gamma, converted):
    info = PngImagePlugin.PngInfo()
    info.add(b"gAMA", struct.pack(">I", round(gamma * 100_000)))
    Image.fromarray(as_bytes(smooth())).save(tmp_path / "a.png", pnginfo=info)
    assert error_of(tmp_path / "a.png", linear_to_srgb(smooth() ** 1.8) if converted else smooth()) < 0.004
    assert error_of(tmp_path / "a.png", smooth(), "data") < 0.003
    assert bool(read_image(tmp_path / "a.png").notes) == (gamma != 0.45455)


@pytest.mark.parametrize(
    "codes, stored, expected",
    [
        ((12, 13), (0.9175, 0.2003, 0.1386), (1, 0, 0)),
        ((9, 16), (0.508,) * 3, (0.73,) * 3),
        ((9, 18), (0.75,) * 3, (1,) * 3),
    ],
    ids=["p3", "pq", "hlg"],
)
def test_colour_codes(tmp_path, codes, stored, expected):
    info = PngImagePlugin.PngInfo()
    info.add(b"cICP", bytes([*codes, 0, 1]))
    Image.fromarray(as_bytes(np.full((4, 4, 3), stored))).save(tmp_path / "a.png", pnginfo=info)
    assert error_of(tmp_path / "a.png", expected) < 0.015


def test_exr_primaries(tmp_path):
    srgb_red_in_acescg = np.full((4, 4, 3), (0.6131, 0.0702, 0.0206), np.float32)
    save_oiio(tmp_path / "a.exr", srgb_red_in_acescg, chromaticities=("float[8]", colour.ACES_AP1))
    assert error_of(tmp_path / "a.exr", (1, 0, 0)) < 0.005


@pytest.mark.parametrize("kind", ["colour", "data"])
def test_nan_and_infinity_do_not_spread(tmp_path, kind):
    pixels = smooth()
    clean = read_image(save_oiio(tmp_path / "clean.exr", pixels), kind).pixels
    pixels[3, 4], pixels[10:12, 10, 1], pixels[0, 0, 2] = np.nan, np.inf, -np.inf
    picture = read_image(save_oiio(tmp_path / "a.exr", pixels), kind)
    sound = np.isfinite(pixels)
    assert np.array_equal(picture.pixels[sound], clean[sound]) and np.abs(picture.pixels - clean).max() < 0.04
    assert any("4 NaN" in note for note in picture.notes)
    with pytest.raises(InputError, match="only NaN"):
        read_image(save_oiio(tmp_path / "b.exr", pixels * np.nan), kind)


def test_exr_windows(tmp_path):
    cropped = read_image(save_oiio(tmp_path / "a.exr", smooth(), window=(5, 7, 80, 60)), "data").pixels
    assert cropped.shape == (60, 80, 3) and np.array_equal(cropped[7:47, 5:61], smooth()) and not cropped[:7].any()
    assert error_of(save_oiio(tmp_path / "b.exr", smooth(), window=(-4, -2, 48, 36)), smooth()[2:38, 4:52], "data") == 0


def test_a_multilayer_exr_gives_its_combined_pass(tmp_path):
    def layered(*layers):
        names = [f"View.{layer}.{channel}" for layer in layers for channel in "RGB"]
        return save_oiio(tmp_path / "a.exr", np.dstack([1 - smooth(), smooth()]), channels=names)

    assert error_of(layered("AO", "Combined"), smooth(), "data") == 0
    with pytest.raises(InputError, match=r"View\.AO, View\.Emit"):
        read_image(layered("AO", "Emit"))


def test_a_mask_is_white_and_opaque(tmp_path):
    pixels = np.ones((20, 30, 4))
    pixels[:10, :, :3], pixels[:, :15, 3] = 0, 0
    mask = read_mask(save(tmp_path / "a.png", pixels), (60, 40))
    assert mask.shape == (40, 60) and mask[28:, 38:].min() > 0.99 and max(mask[:12].max(), mask[:, :22].max()) < 0.01
