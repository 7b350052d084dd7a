import numpy as np
import pytest
from scipy import ndimage

from tests.materials.photos.shots import PIXELS, camera, disc, gravel, prepared, relit, shoot, wall, with_object
from texcore.images.example import Example
from texcore.images.read import read_image
from texcore.materials.photos.prepare import Origin, prepare
from texcore.progress import Monitor
from texcore.settings import PhotoSettings

SURFACES = {"gravel": gravel()[:384], "wall": wall()[:384]}
SHADOW = ndimage.gaussian_filter(np.float32(disc(150, 330, 120) | disc(230, 190, 55)), 3)[..., None]
FROM_LAMP = np.square((PIXELS - (300, 170)) / 512).sum(2, keepdims=True)
FOOT = disc(400, 380, 70) | disc(390, 300, 50)


def unevenness(example, surface):
    """The spread in stops of the broad light that is left, over what is used."""
    used = np.ones(surface.shape[:2], bool) if example.usable is None else example.usable
    ours, true = (ndimage.gaussian_filter(x**2.2 * used[..., None], (8, 8, 0))[used] for x in (example.colour, surface))
    return np.log2(ours / true).std(0).mean()


def hue(colour):
    mean = (colour**2.2).mean((0, 1))
    return mean / mean.sum()


@pytest.mark.parametrize("name", SURFACES)
def test_a_blue_shadow_goes_and_the_hue_is_that_of_the_sunlit_part(name):
    surface = SURFACES[name]
    photo = relit(surface, 1 - SHADOW * (1 - np.array([0.24, 0.3, 0.4])))
    result, notes = prepared(photo)
    assert unevenness(result.example, surface) < 0.08 and result.example.usable.mean() > 0.7
    assert np.abs(result.example.colour - surface)[:100].max() < 0.02 and "Took out shadows" in " ".join(notes)
    assert np.array_equal(prepared(photo, even_lighting="off", leave_out=False)[0].example.colour, photo)


def test_a_shadow_that_has_flattened_the_relief_is_left_out_whole():
    surface = SURFACES["gravel"]
    flat = surface + (surface.mean((0, 1)) - surface) * 0.5 * SHADOW
    usable = prepared(relit(flat, 1 - 0.7 * SHADOW))[0].example.usable
    assert not usable[SHADOW[..., 0] > 0.5].any() and usable[:100].all()


@pytest.mark.parametrize("name", SURFACES)
def test_a_flash(name):
    surface = SURFACES[name]
    photo = relit(surface, 1 / (1 + 2.5 * FROM_LAMP) ** 1.5, 0.7 / (1 + FROM_LAMP / 0.1**2) ** 2)
    result, notes = prepared(photo)
    assert unevenness(result.example, surface) < 0.15 and "Took out glare" in " ".join(notes)
    assert not result.example.usable[170, 300] and result.example.usable.mean() > 0.8


def test_rust_beside_paint_keeps_its_hue():
    blotches = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(384, 512)), 9)
    rust = blotches / blotches.std() + (PIXELS[..., 0] - 256) / 110 > 0
    surface = np.where(rust[..., None], [0.55, 0.3, 0.15], [0.2, 0.5, 0.5]) * (0.7 + 0.6 * SURFACES["gravel"][..., :1])
    photo = relit(surface, 1 / (1 + 3 * FROM_LAMP) ** 2)
    result, notes = prepared(photo, leave_out=False, straighten=False)
    assert "Evened out" in " ".join(notes)
    for part in (rust, ~rust):
        assert hue(result.example.colour[part][None]) == pytest.approx(hue(surface[part][None]), abs=0.06)


@pytest.mark.parametrize("name", SURFACES)
def test_an_object_is_left_out_unless_it_is_brought_back(name):
    photo = with_object(SURFACES[name], FOOT)
    result, notes = prepared(photo)
    assert result.example.usable[FOOT].mean() < 0.02 and result.example.usable[~FOOT].mean() > 0.93
    assert np.array_equal(result.left_out, ~result.example.usable) and "not the surface" in notes[0]
    assert prepared(photo, leave_out=False)[0].example.usable is None
    toe = disc(390, 300, 40)
    usable = prepared(photo, keep=toe)[0].example.usable
    assert usable[toe].all() and not usable[370, 400]


def test_corners_can_pick_out_the_smaller_of_two_surfaces():
    photo = SURFACES["wall"].copy()
    photo[200:, 300:] = gravel()[:184, :212, ::-1]
    assert not prepared(photo)[0].example.usable[300, 400]
    result, notes = prepared(photo, corners=[310, 210, 510, 210, 510, 380, 310, 380])
    assert result.example.usable is None and not [note for note in notes if note.kind == "warning"]
    assert result.example.colour.mean((0, 1)) == pytest.approx(photo[210:380, 310:510].mean((0, 1)), abs=0.02)


def test_dark_bricks_belong_to_the_wall():
    surface = SURFACES["wall"].copy()
    for top, left in (64, 128), (192, 320), (256, 64):
        surface[top + 3 : top + 32, left + 3 : left + 64] *= 0.5
    result, notes = prepared(surface)
    assert result.example.usable is None and not notes


def test_only_a_photo_loses_its_shadows_and_objects():
    photo = with_object(relit(SURFACES["wall"], 1 - 0.7 * SHADOW), FOOT)
    result, notes = prepared(photo, Origin(is_photo=False))
    assert np.array_equal(result.example.colour, photo) and result.example.usable is None and not notes
    scan = prepared(photo, Origin(is_photo=True, is_lit=False))[0].example
    assert np.array_equal(scan.colour, photo) and not scan.usable[FOOT].all()


def test_a_hopeless_photo_gives_what_there_is_and_says_how_to_take_it_again():
    photo = relit(0.4 * SURFACES["gravel"], 1, 1.2 / (1 + FROM_LAMP / 0.3**2) ** 2)
    result, notes = prepared(photo)
    warnings = [note for note in notes if note.kind == "warning"]
    assert warnings and all("again" in note for note in warnings)
    assert result.example.usable is None or result.example.usable.mean() > 0.1


def test_real_scans_pass_unchanged(shared_data):
    paths = [path for path in sorted(shared_data.glob("*textures/*.jpg")) if path.stem != "tall_grass"][::2]
    touched = [path.name for path in paths if prepared(read_image(path).pixels)[1]]
    assert len(paths) >= 10 and len(touched) <= 1, touched


@pytest.mark.parametrize("seed", range(8))
def test_any_shape_mask_and_lens_gives_a_sound_example(seed):
    random = np.random.default_rng(seed)
    photo = shoot(wall(), camera(random.uniform(0, 55), random.uniform(0, 360), random.uniform(0, 90)))
    photo = photo[: random.choice([17, 100, 170, 384]), : random.choice([40, 161, 512])] * random.choice(
        [0, 0.02, 1, 1]
    )
    usable = ndimage.gaussian_filter(random.normal(size=photo.shape[:2]), 12) > random.choice([-1, 0, 0.015])
    example = Example({"basecolor": np.float32(photo)}, {"basecolor": 8}, usable if usable.any() else None)
    origin, keep = Origin(True, focal=random.choice([0.3, 0.78, 11])), np.full((4, 4), seed % 2, bool)
    found = prepare(example, origin, PhotoSettings(even_lighting=random.choice(["auto", "on"])), keep, Monitor())
    colour = found.example.colour
    assert 0 <= colour.min() <= colour.max() <= 1.001 and colour.size <= 1.6 * photo.size
    assert np.isfinite(found.corners).all() and (found.example.usable is None or found.example.usable.any())
