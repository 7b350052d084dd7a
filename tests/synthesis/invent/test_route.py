import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter

from tests.synthesis.pictures import draft, example, gravel
from texcore import Monitor
from texcore.errors import InputError
from texcore.images.write import write_image
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.invent.patches import SquarePatches
from texcore.synthesis.invent.route import InventRoute
from texcore.synthesis.rendering.bands import joined

RED, BLUE = (0.7, 0.3, 0.2), (0.2, 0.3, 0.6)


def two_tones(red):
    grain = gaussian_filter(np.random.default_rng(0).normal(0, 0.05, red.shape), 0.6)
    return (np.where(red[..., None], RED, BLUE) + grain[..., None]).astype(np.float32)


def blotches(side, seed):
    waves = gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 8, mode="wrap")
    return waves > np.median(waves)


def is_red(tile):
    return tile[..., 0] > tile[..., 2]


def test_a_tile_has_the_shapes_of_its_guide_and_the_grain_of_the_example():
    photo, shapes = two_tones(blotches(192, 1)), blotches(128, 2)
    inventor = InventRoute(Survey.of(example(photo), 1.0, False), (128, 128), 1.0, torch.device("cpu"), True)
    guide = gaussian_filter(two_tones(shapes), (1.5, 1.5, 0), mode="wrap")
    bands = inventor.renderer({"basecolor": photo})(inventor.lay_out(0, guide, lambda share: None))
    tile = joined((band["basecolor"] for band in bands), (128, 128))
    assert (is_red(tile) == shapes).mean() > 0.88
    grain = [np.median(np.abs(np.diff(picture[..., 1]))) for picture in (tile, photo, guide)]
    assert grain[0] == pytest.approx(grain[1], rel=0.12) and grain[2] < grain[1] / 3


def test_patches_that_continue_each_other_vote_for_the_example_itself():
    pixels, allowed = torch.rand(40, 50, 2, generator=torch.Generator().manual_seed(0)), torch.zeros(40, 50, dtype=bool)
    allowed[:32, :42] = True
    squares = SquarePatches(pixels, allowed, 8, 2)
    corners = (4 + 2 * torch.arange(10))[:, None] * 50 + 6 + 2 * torch.arange(12)
    torch.testing.assert_close(squares.vote(corners)[4:-4, 4:-4], pixels[11:23, 13:29])
    y, x = squares.sources(corners, torch.arange(20), torch.arange(24))
    assert torch.equal(pixels[y, x], pixels[7:27, 9:33])


def test_a_sketch_says_where_the_parts_go_and_leaves_the_transparent_free(tmp_path):
    sketch = np.zeros((64, 64, 4), np.float32)
    sketch[:, 4:20], sketch[:, 24:40] = (*RED, 1), (*BLUE, 1)
    write_image(tmp_path / "sketch.png", sketch)
    texture, monitor = draft(two_tones(blotches(256, 1))), Monitor()
    red = is_red(texture.generate(256, 256, sketch=tmp_path / "sketch.png", monitor=monitor))
    assert red[:, 24:72].mean() > 0.9 and red[:, 104:152].mean() < 0.1
    assert 0.2 < red[:, 176:].mean() < 0.8
    assert not [note for note in monitor.notes if "lacks" in note or "stretched" in note]


def test_a_sketch_that_cannot_be_followed_says_why(tmp_path):
    texture, monitor, path = draft(gravel(64)), Monitor(), tmp_path / "sketch.png"
    write_image(path, np.zeros((8, 8, 4), np.float32))
    with pytest.raises(InputError, match="all transparent"):
        texture.generate(64, 64, sketch=path)
    write_image(path, np.full((8, 16, 3), (0, 1, 0), np.float32))
    for wrong in {"variation": "keep"}, {"variation": "scatter"}, {"detail": False}, {"tile": "x"}:
        with pytest.raises(InputError, match="sketch"):
            texture.generate(64, 64, sketch=path, **wrong)
    tile = texture.generate(64, 64, sketch=path, monitor=monitor)
    assert (tile[..., 1] - tile[..., 0]).max() < 0.05
    assert all(any(part in note for note in monitor.notes) for part in ("colours that the example lacks", "16×8"))


def test_a_sketch_may_favour_a_part_of_the_example_but_not_one_piece():
    allowed = torch.zeros(96, 96, dtype=bool)
    allowed[:88, :88] = True
    squares = SquarePatches(torch.rand(96, 96, 1, generator=torch.Generator().manual_seed(0)), allowed, 8, 2)
    corners = allowed.flatten().nonzero()[:, 0]
    half, piece = corners[: len(corners) // 2], corners[:8]
    assert squares.penalised(None, half, even=True).max() > 1.1
    assert squares.penalised(None, half, even=False).max() == 1 and squares.penalised(None, piece, even=False).max() > 5
