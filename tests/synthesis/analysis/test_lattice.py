import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from tests.synthesis.pictures import bricks, draft, example, gravel, seam
from texcore.images.read import read_image
from texcore.synthesis.analysis.lattice import close_lattice
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.scatter.grid import CellGrid
from texcore.synthesis.scatter.rendering import PatchRenderer
from texcore.synthesis.warp import warp


def periods(colour):
    return sorted(1 / np.hypot(*frequency) for frequency in Survey.of(example(colour)).lattice)


@pytest.mark.parametrize("degrees", [0, 2, 30, 90])
def test_rows_and_grids_are_found_at_any_angle(degrees):
    assert periods(bricks(degrees=degrees)) == pytest.approx([23], rel=0.01)
    assert periods(bricks(length=41, degrees=degrees)) == pytest.approx([23, 41], rel=0.01)


@pytest.mark.parametrize("blur", [(1, 1), (6, 6), (1, 40), (200, 2)])
def test_noise_and_grain_have_no_lattice(blur):
    for seed in range(3):
        noise = gaussian_filter(np.random.default_rng(seed).normal(size=(300, 300)), blur)
        assert periods(np.dstack([0.5 + 0.1 * noise / noise.std()] * 3)) == []


def test_real_examples(shared_data):
    regular = {"brick_wall": 1, "cobblestone": 1, "roof_tiles": 1, "wood_planks": 1, "old_brick_wall": 1}
    regular |= {"floor_tiles": 2, "woven_fabric": 2}
    found = {path.stem: len(periods(read_image(path).pixels)) for path in shared_data.glob("*textures/*.jpg")}
    assert {name: count for name, count in found.items() if count} == regular


@given(st.integers(60, 3000), st.integers(60, 3000), st.floats(15, 55), st.floats(15, 55))
def test_an_upright_grid_closes_with_the_least_stretch_and_no_tilt(width, height, length, course):
    frequencies = np.array([[1 / length, 0], [0, 1 / course]])
    closing = close_lattice(frequencies, (width, height))
    cycles = frequencies @ closing * (width, height)
    assert cycles == pytest.approx(np.rint(cycles), abs=1e-6)
    assert closing[0, 1] == pytest.approx(0) and closing[1, 0] == pytest.approx(0)
    for stretch, cells in zip(np.diag(closing), (width / length, height / course), strict=True):
        assert abs(np.log(stretch)) <= np.abs(np.log(np.arange(1, 300) / cells)).min() + 1e-9


@pytest.mark.parametrize("size", [(256, 256), (333, 150), (100, 401)])
@pytest.mark.parametrize("variation", ["scatter", "remix"])
def test_rows_are_straight_and_close_at_any_size(size, variation):
    tile = draft(bricks()).generate(*size, seed=1, variation=variation)
    rows = tile[..., 1].mean(1)
    assert np.abs(np.fft.rfft(rows - rows.mean())).argmax() == pytest.approx(size[1] / 23, abs=0.55)
    # Nearly all that varies, varies from row to row, as in the example.
    assert rows.var() / tile[..., 1].var() > 0.85
    assert seam(tile) < 1.1


def test_the_lattice_can_be_turned_off():
    assert Survey.of(example(bricks()), lattice=False).lattice == []
    texture = draft(bricks())
    assert not np.array_equal(texture.generate(150, 150), texture.generate(150, 150, lattice=False))


def test_a_warp_samples_where_its_matrix_says():
    y, x = np.mgrid[:80, :100] + 0.5
    matrix = np.array([[1.1, 0.03], [-0.02, 0.85]])
    warped, corner = warp(example(np.dstack([x / 100, y / 80, x * 0])), matrix)
    assert warped.colour[40, 30, :2] * (100, 80) == pytest.approx(matrix @ (30.5, 40.5) + corner, abs=0.05)
    assert warp(example(gravel()), np.eye(2))[0].colour == pytest.approx(gravel(), abs=1e-6)


def test_patches_that_agree_leave_no_ghosts():
    y, x = np.mgrid[:330, :330]
    dots = np.where((np.hypot(x % 47 - 23, y % 47 - 23) < 9)[..., None], (0.1, 0.1, 0.6), 0.9)
    labels = (np.indices((47, 47)).sum(0) // 6 % 2).astype(np.int32)
    # Two patches a whole number of periods apart, which the cells of 4 pixels do not divide.
    patches = np.array([[94, 94, 141, 141], [94, 94, 188, 188]], np.int32)
    flat = np.zeros((47, 47), np.float32)
    layout = CellGrid(188, 188, labels, patches, np.dstack([flat] * 4), flat, flat.astype(np.int8), flat, np.zeros(4))
    (band,) = PatchRenderer({"basecolor": dots.astype(np.float32)}, None, cell=4).bands(layout)
    assert np.abs(band["basecolor"] - dots[:188, :188]).max() < 3 / 255
