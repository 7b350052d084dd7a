import numpy as np
import pytest

from tests.materials.maps.walls import cobbles, photographed, wall
from tests.materials.surfaces import bumps, correlation, opengl_normals, tinted
from texcore.compute.filtering import resize
from texcore.images.example import CHANNELS, Example
from texcore.images.read import read_image
from texcore.materials.maps.derive import complete
from texcore.materials.maps.surface import slopes_of_normals
from texcore.progress import Monitor
from texcore.settings import MapSettings

HEIGHT, COLOUR = cobbles()
PHOTO = photographed(HEIGHT, COLOUR)


def derived(colour=PHOTO, wrap=False, usable=None, given=None, monitor=None, **settings):
    maps = {"basecolor": colour} | (given or {})
    return complete(Example(maps, dict.fromkeys(maps, 8), usable), MapSettings(**settings), wrap, monitor).maps


def slopes(maps):
    return np.dstack(slopes_of_normals(maps["normal"]))


@pytest.mark.parametrize("wrap", [False, True, (False, True), (True, False)])
@pytest.mark.parametrize("shape", [(16, 16), (17, 131), (99, 101)])
def test_every_map_is_well_formed(shape, wrap):
    maps = derived(tinted(bumps(shape)), wrap, relief=10, remove_shading="on")
    assert maps.keys() == {"basecolor", "height", "normal", "roughness", "ao"}
    for name, pixels in maps.items():
        assert pixels.shape == (*shape, CHANNELS[name]) and pixels.dtype == np.float32
        assert 0 <= pixels.min() < pixels.max() <= 1
    assert np.abs(np.linalg.norm(maps["normal"] * 2 - 1, axis=2) - 1).max() < 1e-5


def test_pale_mortar_lies_low():
    height, colour = wall()
    for picture in (colour, photographed(height, colour)):
        assert correlation(derived(picture)["height"], height) > 0.4
    assert correlation(derived(colour, derive="brightness")["height"], height) < 0


@pytest.mark.parametrize("sun", [(-0.5, 0.5, 0.71), (0.7, 0, 0.71), (0, -0.7, 0.71)])
def test_the_slopes_are_the_surfaces_wherever_the_sun_is(sun):
    photo, real = photographed(HEIGHT, COLOUR, sun), opengl_normals(HEIGHT, 1)[..., :2]
    ours, by_brightness = (derived(photo, derive=way)["normal"][..., :2] for way in ("network", "brightness"))
    assert correlation(ours, real) > max(0.6, correlation(by_brightness, real))


def test_the_maps_agree():
    maps = derived()
    assert correlation(maps["normal"][1:-1, 1:-1, :2], opengl_normals(maps["height"][..., 0])[1:-1, 1:-1, :2]) > 0.9
    assert correlation(maps["ao"], maps["height"]) > 0.4


@pytest.mark.parametrize("level", [0, 0.37, 1])
def test_a_flat_picture_gives_flat_maps(level):
    picture = tinted(np.full((100, 120), level))
    maps = derived(picture)
    assert maps["basecolor"] is picture and np.abs(slopes(maps)).max() < 0.004
    assert max(np.ptp(maps[name]) for name in ("height", "roughness", "ao")) < 0.004 and maps["ao"].min() > 0.99


def test_the_controls_adjust_the_networks_answer():
    usual = derived()
    assert slopes(derived(relief=0.5)) == pytest.approx(0.5 * slopes(usual), abs=1e-4)
    inverted = derived(invert_height=True)
    assert np.abs(inverted["height"] + usual["height"] - 1).max() < 1e-4
    assert slopes(inverted) == pytest.approx(-slopes(usual), abs=1e-4)
    assert correlation(inverted["ao"], inverted["height"]) > 0.4
    assert correlation(derived(invert_roughness=True)["roughness"], usual["roughness"]) < -0.999
    assert derived(occlusion=0)["ao"].min() == 1 and derived(occlusion=2)["ao"].mean() < usual["ao"].mean()
    for mean in (0, 0.05, 0.7, 1):
        assert derived(roughness=mean)["roughness"].mean() == pytest.approx(mean, abs=1e-3)
    assert correlation(derived(roughness=0.3)["roughness"], usual["roughness"]) > 0.999


@pytest.mark.parametrize("name", ["normal", "height", "roughness", "ao"])
def test_a_real_map_stays_and_so_does_its_sets_colour(name):
    other = bumps(HEIGHT.shape, seed=9)
    real = opengl_normals(other) if name == "normal" else other[..., None]
    maps = derived(given={name: real}, relief=2, roughness=0.1, occlusion=3)
    assert maps[name] is real and maps["basecolor"] is PHOTO
    assert correlation(maps["height"], other if name in ("normal", "height") else HEIGHT) > 0.5


def test_shading_is_taken_out_with_a_note_unless_it_is_to_stay():
    monitor = Monitor()
    colour = derived(monitor=monitor)["basecolor"]
    assert colour.mean((0, 1)) == pytest.approx(PHOTO.mean((0, 1)), abs=2e-3)
    real = COLOUR * PHOTO.mean() / COLOUR.mean()
    assert np.abs(colour - real).mean() < 0.75 * np.abs(PHOTO - real).mean()
    assert len(monitor.notes) == 1 and "remove shading" in monitor.notes[0]
    assert derived(remove_shading="off")["basecolor"] is PHOTO and derived(derive="brightness")["basecolor"] is PHOTO
    assert np.array_equal(derived(derive="brightness", remove_shading="on")["basecolor"], colour)


@pytest.mark.parametrize("picture", [np.round(PHOTO * 6) / 6, wall()[1]], ids=["pixel art", "unlit"])
def test_a_picture_without_shading_keeps_its_colours(picture):
    monitor = Monitor()
    assert derived(picture, monitor=monitor)["basecolor"] is picture and not monitor.notes


def test_what_is_masked_leaves_no_trace():
    usable = np.ones(HEIGHT.shape, bool)
    usable[30:60, 40:90] = False
    black, white = (derived(np.where(usable[..., None], PHOTO, np.float32(fill)), usable=usable) for fill in (0, 1))
    for name in black:
        assert np.abs(black[name] - white[name])[usable].max() < 1e-5


@pytest.mark.parametrize("name", ["more_textures/cracked_plaster", "textures/roof_tiles", "textures/cobblestone"])
def test_the_cracks_and_joints_of_a_scan_are_not_taken_for_shade(shared_data, name):
    scan = Example({"basecolor": resize(read_image(shared_data / f"{name}.jpg").pixels[:640, :640], (320, 320))}, {})
    assert complete(scan, MapSettings(), device="cpu").colour is scan.colour
