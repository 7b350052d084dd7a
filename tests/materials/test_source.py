import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation
from skimage.transform import ProjectiveTransform, warp

from tests.materials.surfaces import bumps, correlation, opengl_normals, tinted
from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.colour import linear_to_srgb, srgb_to_linear
from texcore.images.example import Example
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.materials.photos.projection import aspect_ratio, flatten, projection_of_corners
from texcore.materials.source import load_example
from texcore.progress import Monitor
from texcore.settings import PhotoSettings

PHOTO = tinted(0.2 + 0.5 * bumps((200, 270), 1.5)[:192, :256])
LIGHTS = {
    "gradient": lambda x, y: 2 ** (0.5 * x - 0.3 * y),
    "vignette": lambda x, y: 1 / (1 + 0.3 * (x * x + y * y)) ** 2,
    "lamp": lambda x, y: 0.4 + np.exp(-((x - 0.4) ** 2) - (y + 0.3) ** 2),
}


@pytest.fixture
def load(tmp_path):
    def loaded(pixels, mask=None, **settings):
        write_image(tmp_path / "photo.png", pixels, 16)
        if mask is not None:
            write_image(settings.setdefault("ignore", tmp_path / "mask.png"), mask)
        monitor = Monitor()
        return load_example(tmp_path / "photo.png", PhotoSettings(**settings), monitor), " ".join(monitor.notes)

    return loaded


def lit(pixels, light):
    y, x = np.mgrid[-1 : 1 : pixels.shape[0] * 1j, -1 : 1 : pixels.shape[1] * 1j]
    return linear_to_srgb(srgb_to_linear(pixels) * LIGHTS[light](x, y)[..., None]).clip(0, 1)


def unevenness(pixels):
    """The spread, in stops, of the light that separates `pixels` from PHOTO."""
    return np.log2(srgb_to_linear(pixels) / srgb_to_linear(PHOTO))[:, :, 1].std()


def test_an_even_photo_is_untouched(load):
    example, notes = load(PHOTO)
    assert np.abs(example.colour - PHOTO).max() < 1e-5
    assert (example.bits, example.usable, notes) == ({"basecolor": 16}, None, "")


@pytest.mark.parametrize("light", LIGHTS)
def test_uneven_light_is_removed_unless_turned_off(load, light):
    photo = lit(PHOTO, light)
    example, notes = load(photo)
    assert unevenness(example.colour) < 0.15 * unevenness(photo) and "Evened out" in notes
    assert srgb_to_linear(example.colour).mean() == pytest.approx(srgb_to_linear(photo).mean(), rel=0.02)
    assert np.abs(load(photo, even_lighting="off")[0].colour - photo).max() < 1e-5


def test_on_removes_what_auto_leaves(load):
    photo = PHOTO * np.linspace(0.96, 1.04, 256)[:, None]
    assert unevenness(load(photo, even_lighting="on")[0].colour) < 0.5 * unevenness(load(photo)[0].colour)


@pytest.mark.parametrize("level", [0, 0.4, 1])
def test_a_flat_photo_stays_flat(load, level):
    assert np.abs(load(np.full((16, 40, 3), level), even_lighting="on")[0].colour - level).max() < 1e-4


def test_real_textures_are_evened_out_once_they_are_lit(shared_data, load):
    pictures = [read_image(path).pixels[::4, ::4] for path in sorted(shared_data.glob("textures/*.jpg"))]
    for light in ("gradient", "vignette"):
        assert np.mean(["Evened" in load(lit(pixels, light), straighten=False)[1] for pixels in pictures]) > 0.8


@pytest.mark.parametrize("how", ["mask", "small mask", "alpha"])
def test_a_masked_object_is_unusable_and_is_not_taken_for_light(load, how):
    foot = np.zeros((192, 256), np.float32)
    foot[90:, :120] = 1
    photo = PHOTO * (1 - 0.9 * foot[..., None])
    if how == "alpha":
        example, notes = load(np.dstack([photo, 1 - foot]))
    else:
        example, notes = load(photo, foot if how == "mask" else resize(foot, (64, 48)))
    assert not example.usable[foot > 0].any() and example.usable[:80].all()
    assert "Left out" in notes and "Evened" not in notes and "stretched" not in notes


def test_a_mask_of_another_shape_or_without_white_is_reported(load):
    example, notes = load(PHOTO, np.zeros((256, 192)))
    assert example.usable is None and "stretched" in notes and "Nothing is white" in notes


@pytest.mark.parametrize(
    "pixels, mask, message",
    [
        (PHOTO[:3, :3], None, "too small"),
        (PHOTO[:15], None, "too small"),
        (PHOTO, np.ones((8, 8)), "Too little"),
        (PHOTO, np.indices((192, 256))[1] % 12 == 0, "Too little"),
        (np.dstack([PHOTO, np.zeros((192, 256))]), None, "Too little"),
    ],
)
def test_too_little_to_learn_from(load, pixels, mask, message):
    with pytest.raises(InputError, match=message):
        load(pixels, mask)


def photographed(aspect, angles, focal, size=(400, 300)):
    """The corners of a rectangle, as a pinhole camera sees them."""
    flat = np.array([[-aspect, -1, 0], [aspect, -1, 0], [aspect, 1, 0], [-aspect, 1, 0]]) / max(aspect, 1)
    space = Rotation.from_euler("xyz", angles, degrees=True).apply(flat) + np.array([0.1, -0.1, 6 * focal])
    return space[:, :2] / space[:, 2:] * focal * np.hypot(*size) + np.divide(size, 2)


@pytest.mark.parametrize("aspect", [0.6, 1, 2])
@pytest.mark.parametrize(
    "angles, focal",
    [((0, 0, 10), 0.5), ((45, 0, 0), 0.65), ((35, 25, 5), 0.4), ((-30, 40, 0), 0.65), ((40, 30, 0), 1.5)],
)
def test_the_true_proportions_are_recovered(aspect, angles, focal):
    assert aspect_ratio(photographed(aspect, angles, focal), (400, 300)) == pytest.approx(aspect, rel=0.03)


def test_straightening_undoes_a_perspective_and_carries_the_mask(load):
    wall, corners = tinted(bumps((100, 150), 4)), photographed(1.5, (35, 25, 5), 0.65)
    to_wall = ProjectiveTransform.from_estimate(corners - 0.5, np.array([[0, 0], [150, 0], [150, 100], [0, 100]]) - 0.5)
    drain = np.zeros((100, 150))
    drain[20:40, 100:130] = 1
    photo, mask = (warp(pixels, to_wall, output_shape=(300, 400), mode="edge") for pixels in (wall, drain))
    example, _ = load(photo, mask, corners=corners.ravel().tolist(), even_lighting="off")
    assert example.size[0] / example.size[1] == pytest.approx(1.5, rel=0.03)
    assert correlation(resize(example.colour, (150, 100)), wall) > 0.995
    usable = resize(example.usable, (150, 100)) > 0.5
    assert not usable[drain > 0].any() and usable[~ndimage.binary_dilation(drain, iterations=8)].all()


def test_normals_turn_with_the_picture():
    height = bumps((64, 64))
    example = Example({"basecolor": tinted(height), "normal": opengl_normals(height)}, {"basecolor": 8, "normal": 8})
    turned = flatten(example, projection_of_corners([64, 0, 64, 64, 0, 64, 0, 0], (64, 64)))
    assert turned.usable is None
    assert np.abs(turned.maps["normal"] - opengl_normals(np.rot90(height))).max() < 1e-4


@pytest.mark.parametrize(
    "corners, message",
    [
        ("0,0 200,0 0,150 200,150", "do not go round"),
        ("0,0 0,150 200,150 200,0", "do not go round"),
        ("0,0 50,50 100,100 150,150", "do not go round"),
        ("300,0 900,0 900,900 300,900", "outside"),
        ("0,0 1,0 1,1 0,1", "in pixels"),
    ],
)
def test_bad_corners(load, corners, message):
    with pytest.raises(InputError, match=message):
        load(PHOTO, corners=corners)
