"""Two materials in one tile: the second grows over the first, from its hollows up.

A cover map gives the amount at which each pixel is covered, with its values spread evenly from 0 to 1. The first source
is covered in its hollows first, the second shows its peaks first, and both happen in large patches.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter
from scipy.special import ndtri

from texcore.compute.filtering import resize
from texcore.conventions import COVER, LAYERS
from texcore.images.example import Example, filled
from texcore.images.read import read_mask
from texcore.materials.maps.surface import unit_normals
from texcore.progress import Monitor, Note
from texcore.settings import TileSettings
from texcore.synthesis.guide.sketch import note_if_stretched
from texcore.synthesis.rendering.bands import Maps, enlarged_rows
from texcore.synthesis.tiler import BORDER_SEED

RISE = "rise"
"""A map that travels through the synthesis with the others: how far a place stands above its surroundings."""
_FIRST, _SECOND, _PATCHES = 1.25, 0.55, 0.8
"""The weights of each source's rise and of the noise in the cover map. The first's relief decides most."""
_GRAIN = 2.2
"""The weight of the second source's light specks in its rise, beside 1 for its height."""
_PATCH_SIDE = 0.3
"""The side of the largest patches, as a share of the first example's side."""
_RANGE = 6.0
"""The standard deviations that `RISE` spans."""
_LEVELS = np.linspace(0, 1, 129)
"""The quantiles through which values are turned into ranks."""

_EDGE = 0.01
"""The width of the border, in the cover map's values: enough to smooth its pixels, and too little to see through."""
_THICKNESS = 0.25
"""The second source has risen to its own relief where the amount is this far above the cover."""
_SHADE, _SHADE_REACH = 0.35, 0.05
"""How much the second source darkens the occlusion beside it, and how far, in the cover map's values."""
_LACKING = {"metallic": 0.0, "opacity": 1.0}

_MASK_SIDE = 1024
"""A mask is shrunk to this before it is blurred."""
_MASK_BLUR = 0.02
"""A mask's blur, as a share of the first example's side. Within it the relief decides the border, not the brush."""


def with_rise(example: Example, grainy: bool) -> Example:
    """`example` with its `RISE`. That is a rank, so that shallow joints count as much as deep ones.

    If `grainy`, light specks stand higher than dark ones, so that what covers thins out into tufts and grains.
    """
    height = filled(example.maps["height"], example.usable)[..., 0]
    small = tuple(max(8, side * 256 // max(*example.size, 256)) for side in example.size)
    around = resize(gaussian_filter(resize(height, (small[0], small[1])), min(small) / 16), example.size)
    rise = gaussian_filter(height, 0.8) - 0.8 * around
    if grainy:
        grey = filled(example.colour, example.usable).mean(2)
        specks = grey - gaussian_filter(grey, 1.2)
        rise = rise / (rise.std() + 1e-3) + _GRAIN * specks / (specks.std() + 1e-3)
    shown = rise[::2, ::2] if example.usable is None else rise[example.usable]
    # The slope keeps equal heights apart, so that a flat example lies in the middle and not at an end.
    steps = np.quantile(shown, _LEVELS) + (_LEVELS - 0.5) * 1e-3
    ranks = np.interp(rise, steps, 0.5 + ndtri(_LEVELS.clip(0.002, 0.998)) / _RANGE).astype(np.float32)
    return replace(example, maps=example.maps | {RISE: ranks[..., None]}, bits=example.bits | {RISE: 16})


def patches(size: tuple[int, int], example_side: float, seed: int) -> np.ndarray:
    """Seamless (h, w, 1) to stretch over the tile, with a variance of 1: large patches with ragged edges."""
    longest = _PATCH_SIDE * min(example_side, *size)
    pitch = max(1.0, longest / 64, max(size) / 2048)
    width, height = (max(4, round(side / pitch)) for side in size)
    cycles = np.hypot(fft.fftfreq(height)[:, None], fft.rfftfreq(width)) * (longest / pitch)
    white = np.random.default_rng([seed, 5]).standard_normal((height, width), np.float32)
    noise = fft.irfft2(fft.rfft2(white) * (cycles / (0.5 + cycles**2) ** 1.25).astype(np.float32), (height, width))
    return (noise / noise.std())[..., None]


def _score(first: np.ndarray, second: np.ndarray, patch: np.ndarray) -> np.ndarray:
    return (_FIRST * _RANGE) * first - (_SECOND * _RANGE) * second + _PATCHES * patch


def rise_samples(example: Example) -> np.ndarray:
    """Some values of its `RISE`, from which `cover_quantiles` can tell their spread."""
    rise = example.maps[RISE] if example.usable is None else example.maps[RISE][example.usable]
    return rise.ravel()[:: rise.size // 50_000 + 1].copy()


def cover_quantiles(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From both sources' `rise_samples`. They turn scores into ranks, before the whole tile has been seen."""
    random, count = np.random.default_rng(0), 40_000
    scores = _score(random.choice(first, count), random.choice(second, count), random.standard_normal(count))
    return np.quantile(scores, _LEVELS)


def side_by_side(first: Iterator[Maps], second: Iterator[Maps]) -> Iterator[tuple[Maps, Maps]]:
    """Bands of the same rows, however each source divides its own."""
    theirs: Maps = {"basecolor": np.empty(0)}
    for ours in first:
        while len(ours["basecolor"]):
            theirs = theirs if len(theirs["basecolor"]) else next(second)
            rows = min(len(ours["basecolor"]), len(theirs["basecolor"]))
            yield {name: v[:rows] for name, v in ours.items()}, {name: v[:rows] for name, v in theirs.items()}
            ours, theirs = ({name: v[rows:] for name, v in band.items()} for band in (ours, theirs))


def layered(first: Maps, second: Maps, cover: np.ndarray, amount: np.ndarray | float, names: Iterable[str]) -> Maps:
    """An amount of 0 gives exactly `first`, and one of 1 exactly `second`, but for its holes."""
    depth = np.float32(1 + _EDGE) * amount - cover
    solid = second.get("opacity", np.float32(1))
    shown = (depth / _EDGE).clip(0, 1) * solid
    # The layer starts thin, so that the border is no cliff and the relief beneath it still shows.
    thick = (depth / (_THICKNESS * (1 - amount) + _EDGE)).clip(0, 1) * solid
    shares, mixed = {"height": thick, "normal": (shown + thick) / 2}, {}
    for name in names:
        under, over = (band[name] if name in band else np.float32(_LACKING[name]) for band in (first, second))
        share = shares.get(name, shown)
        if name == "opacity":
            over = np.float32(1)
        elif name == "ao":
            near = np.exp(depth.clip(max=0) / _SHADE_REACH) * np.minimum(amount / _SHADE_REACH, 1) * solid
            under = under * (1 - _SHADE * near)
        mixed[name] = (under * (1 - share) + over * share).astype(np.float32)
    if "normal" in mixed:
        border = ((shown > 0) & (thick < 1))[..., 0]
        mixed["normal"][border] = unit_normals(mixed["normal"][border])
    return mixed


def second_monitor(monitor: Monitor) -> Monitor:
    return replace(monitor, notes=[], on_note=lambda text: monitor.note(Note(text).prefixed("Second source")))


class Mixer:
    def __init__(self, settings: TileSettings, side: float, monitor: Monitor) -> None:
        """`side` is the first example's mean side, in the tile's pixels."""
        self.settings, self.size, self.side = settings, settings.size, side
        self.amounts = self._amounts(settings.mix_mask, monitor) if settings.mix_mask else None

    def _amounts(self, path: Path, monitor: Monitor) -> np.ndarray:
        mask = read_mask(path)
        note_if_stretched("mix mask", path, mask.shape, self.size, monitor)
        if mask.max() < 0.02 or mask.min() > 0.98:
            alone = "black, so only the first" if mask.max() < 0.02 else "white, so only the second"
            monitor.note(f"The mix mask {path.name} is all {alone} source shows.", "warning")
        shrink = max(1.0, max(self.size) / _MASK_SIDE)
        small = resize(mask, (max(2, round(self.size[0] / shrink)), max(2, round(self.size[1] / shrink))))
        sigma = _MASK_BLUR * min(self.side, *self.size) / shrink
        # The blur wraps, so that a mask that does not tile gets a natural border at the seam too.
        modes = ["wrap" if axis in self.settings.tile else "nearest" for axis in "yx"]
        return (1.04 * gaussian_filter(small, sigma, mode=modes) - 0.02).clip(0, 1)[..., None]

    def _patches(self, seed: int) -> np.ndarray:
        own = patches(self.size, self.side, seed)
        if not self.settings.share_borders:
            return own
        down, across = ((np.minimum(np.arange(n), np.arange(n)[::-1]) - 2) / (0.1 * n) for n in own.shape[:2])
        share = (down.clip(0, 1)[:, None] * across.clip(0, 1))[..., None].astype(np.float32)
        return np.sqrt(share) * own + np.sqrt(1 - share) * patches(self.size, self.side, BORDER_SEED)

    def bands(
        self, seed: int, layers: list[Iterator[Maps]], quantiles: np.ndarray, names: Iterable[str]
    ) -> Iterator[Maps]:
        """The mixed maps of these `names`. A band also holds `COVER`, and each layer's own, as in `first.normal`."""
        patch, top = self._patches(seed), 0
        for first, second in side_by_side(*layers):
            rows = len(first[RISE])
            scores = _score(first[RISE], second[RISE], enlarged_rows(patch, self.size, top, rows))
            cover = np.interp(scores, quantiles, _LEVELS).astype(np.float32)
            amount = (
                self.settings.mix_amount if self.amounts is None else enlarged_rows(self.amounts, self.size, top, rows)
            )
            top += rows
            own = {
                f"{layer}.{name}": v
                for layer, band in zip(LAYERS, (first, second), strict=True)
                for name, v in band.items()
            }
            yield layered(first, second, cover, amount, names) | own | {COVER: cover}
