"""Finding which photos show the same surface, and roughly how each is turned and shifted.

This is phase correlation (Kuglin and Hines 1975), done for each direction of wave on its own. The squares of the
correlations are summed, so that it does not matter which directions a lamp has turned into their negative.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from texcore.compute.threads import on_all_cores
from texcore.materials.scan.patches import DARKEST, spectra, waves
from texcore.materials.scan.photo import Grid, Photo, rigid_warp, terms

_SIDE = 192
"""Pixels along the longer side at which photos are compared."""
_SECTORS = 6
_BAND = (0.03, 0.4)
"""Cycles a pixel. Longer waves are mostly the lamp's fall-off, and shorter ones do not survive a turn of a degree."""
_TURNS = (0, 2, -2, 4, -4, 6, -6, 8, -8)
"""The degrees that are tried around each quarter turn."""
_ALIKE, _ALIKE_TURNED = 1.5, 2.0
"""Two photos show one surface if their best turn fits this many times better than most turns do. Chance gives up to
1.35. The second figure is for a photo that is turned by a quarter or more, which is rare."""
_UNTURNED = 1.4
"""A quarter turn must fit this many times better than none, since a regular pattern also fits itself turned."""
_USUAL_SHIFT = 0.06
"""In lengths."""
_ATTEMPTS = 3
"""How many photos are tried as the one that the others are like."""


@dataclass(frozen=True)
class Match:
    likeness: float
    """From 0 to 1."""
    warp: np.ndarray
    """From a place in the one photo to the same point in the other."""


def _phases(photo: Photo, degrees: float) -> np.ndarray:
    light, inside = photo.sample(Grid.over((1, 1), (_SIDE, _SIDE)), warp=rigid_warp(degrees))
    grey = np.log(light @ np.ones(3, np.float32) + np.float32(3 * DARKEST))
    # Fading towards the photo's own edges keeps them from matching those of any other photo.
    turned = Grid.over((1, 1), (_SIDE, _SIDE)).places @ rigid_warp(degrees)[1:3] / photo.extent
    fade = (np.clip(0.5 - np.abs(turned), 0, 0.1).prod(-1) * 100).astype(np.float32)
    spectrum = spectra((grey - grey[inside].mean()) * fade)
    return spectrum / (np.abs(spectrum) + np.float32(1e-3))


class Template:
    """One photo at every turn that is tried."""

    def __init__(self, photo: Photo) -> None:
        self.photo, self._turned = photo, dict[float, np.ndarray]()
        # Of the shifts by which a regular pattern fits itself, the smallest is the likely one.
        squared = fft.fftfreq(_SIDE).astype(np.float32) ** 2
        self._nearness = 0.5 + 0.5 * np.exp(-(squared + squared[:, None]) / (2 * _USUAL_SHIFT**2))
        band = _BAND[0], _BAND[1] * min(photo.unit / _SIDE, 1)  # A smaller photo has no finer waves than its own.
        self._sectors = np.zeros((_SECTORS, len(waves(_SIDE).angle)), np.float32)
        for sector, members in zip(self._sectors, waves(_SIDE).bins(_SECTORS, band), strict=True):
            sector[members] = _SIDE**2 / (2 * len(members))

    def _at(self, degrees: float, phases: np.ndarray) -> Match:
        if degrees not in self._turned:
            self._turned[degrees] = _phases(self.photo, -degrees).conj()
        products = (phases * self._turned[degrees] * self._sectors).reshape(_SECTORS, _SIDE, -1)
        squares = np.square(fft.irfft2(products)).mean(0) * self._nearness
        y, x = (np.array(np.unravel_index(squares.argmax(), squares.shape)) / _SIDE + 0.5) % 1 - 0.5
        return Match(float(np.sqrt(squares.max())), rigid_warp(degrees, (x, y)))

    def match(self, other: Photo) -> Match | None:
        """None if `other` shows something else."""
        phases = _phases(other, 0)
        tried = [self._at(quarter + turn, phases) for quarter in (0, 90, 180, 270) for turn in _TURNS]
        likeness = np.array([match.likeness for match in tried])
        chance = np.median(likeness)
        unturned, best = int(likeness[: len(_TURNS)].argmax()), int(likeness.argmax())
        if likeness[unturned] > max(likeness[best] / _UNTURNED, _ALIKE * chance):
            return tried[unturned]
        return tried[best] if likeness[best] > _ALIKE_TURNED * chance else None


def _group(first: Photo, others: list[Photo]) -> list[Photo]:
    """The photos that are like `first`, or like one that is. Each gets its warp from `first`."""
    first.warp, group = rigid_warp(), [first]
    for attempt in range(_ATTEMPTS):
        if attempt >= len(group) or not others:
            break
        known, unknown = group[attempt], []
        for photo, match in zip(others, on_all_cores(Template(known).match, others), strict=True):
            if match is None:
                unknown.append(photo)
                continue
            photo.warp = known.warp @ match.warp[1:3]
            photo.warp[0] = terms(known.warp[0]) @ match.warp
            group.append(photo)
        others = unknown
    return group


def one_surface(photos: list[Photo]) -> list[Photo]:
    """Those that show one surface, in order and with rough warps from the first. Empty unless over half of all do."""
    for index, first in enumerate(photos[: min(_ATTEMPTS, (len(photos) + 1) // 2)]):
        group = _group(first, photos[index + 1 :])
        if 2 * len(group) > len(photos):
            return [photo for photo in photos if photo in group]
    return []
