"""Finding how a photo of a surface was tilted, rolled and bent.

Three kinds of evidence give the tilt: the network's guess, the texture's gradient, and lines that meet. Each becomes
a cost in units of a log likelihood, and the tilt of the least sum wins. Where the pattern has clear rows, their own
vanishing points then replace it, so that joints come out parallel, square and level.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from texcore.compute.threads import both
from texcore.materials.photos.camera import MOST_TILT, USUAL_FOCAL, all_places, frontal_view, normal_of, with_last
from texcore.materials.photos.rows import Profiles, Rows
from texcore.materials.photos.texture_gradient import LocalSpectra
from texcore.materials.photos.vanishing_points import Family, find_edges, find_families

_SPECTRUM_EVIDENCE = 150.0
"""The cost of a misfit that is larger by 1% is a hundredth of this, for a uniform surface that is all usable."""
_CONVINCING = 20.0
"""Spectra that gain less than this from any tilt count for less, down to a third. A surface's own changes do that."""
_NOISE = 0.004
"""The misfit that chance leaves between the windows of a uniform surface."""
_GUESS_GAIN = 1.15
"""The network guesses too small a tilt where it is unsure."""
_COARSE_TILTS = 60
_LEAST_WINDOWS = 5
_PLAIN = 0.002
"""A picture whose log brightness varies less than this shows nothing to go by."""
_GUESS_ERROR = 0.2
"""The scale of the network's error in the tilt."""
_SURE_ODDS = 3.5
"""From these log odds of a tilt, the network is believed against spectra that show less than a third of it."""
_TILT_PENALTY = 5.0
"""How much less a tilt must cost than none, where the network cannot tell whether there is one."""
_LEAST_SUPPORT, _LEAST_SHARE = 1.3, 0.09
"""Lines count if their edges are this many times the picture's length, and this share of all edges."""
_LEADING_SHARE = 0.2
"""That of the best family. In irregular paving, a smaller share of the edges meets in some point by chance."""
_CLEAR, _CLEAR_ACROSS = 2.6, 1.7
"""The clarity of rows that count: on their own, and when they cross clear ones squarely."""
_UNBROKEN = 9.0
"""The clarity from which rows are lines that run through, and not a row of short marks."""
_SQUARE = np.sin(np.radians(9))
"""Two families of rows this near to a right angle are taken to have one."""
_LEAST_GAIN = 1.2
"""How much sharper rows must get, for a photo that is nearly straight to be resampled at all."""
_SLIGHT_ROLL = np.radians(8)
_STEEP, _FAR_SHARE = np.sin(np.radians(48)), 0.3
"""Beyond this tilt, it is measured again without that share of the photo which is farthest."""


class Guess(NamedTuple):
    """What the network makes of the tilt."""

    tilt: np.ndarray
    odds: float
    """The log of the odds that there is one."""
    is_snapshot: bool = False
    """Whether other faults show that it was taken by hand, so that lines at an angle are not meant that way."""


@dataclass(frozen=True)
class Perspective:
    to_surface: np.ndarray
    """The homography from places in the photo, without the lens's bend, to the surface with its rows level."""
    bend: float
    slant: float
    """In degrees from straight on."""
    roll: float
    """In degrees."""
    is_doubtful: bool
    """Whether the kinds of evidence disagreed, with no two families of rows to settle it."""


def _square(count: int) -> np.ndarray:
    return np.stack(np.meshgrid(*[np.linspace(-1, 1, count)] * 2), -1).reshape(-1, 2)


def _robust(squares: np.ndarray, freedom: float) -> np.ndarray:
    """Student's t: about half the squared error in deviations while that is small, and far less for an outlier."""
    return (freedom + 1) / 2 * np.log1p(squares / freedom)


class _Evidence:
    def __init__(self, spectra: LocalSpectra, families: list[Family], guess: Guess) -> None:
        self.spectra, self.families, self.guess, self.trust = spectra, families, guess, 1.0
        self.conflicts = False

    def of_lines_and_guess(self, tilts: np.ndarray, slack: float) -> np.ndarray:
        """`slack` widens what lines allow, so that a coarse search cannot step over it."""
        normals = normal_of(tilts)
        cost = _robust(np.square(tilts - _GUESS_GAIN * self.guess.tilt).sum(1) / _GUESS_ERROR**2, 4)
        for family in self.families:
            variance = np.einsum("ni,ij,nj->n", normals, family.covariance, normals) + slack**2 + 0.01**2
            cost += _robust(np.square(normals @ family.direction) / variance, min(2 * family.support, 10))
        return np.where(np.hypot(*tilts.T) <= MOST_TILT, cost, np.inf)

    def of_spectra(self, tilts: np.ndarray) -> np.ndarray:
        """Where the spectra differ under every tilt, the surface itself varies, and they prove less."""
        if len(self.spectra.weights) < _LEAST_WINDOWS:
            return np.zeros(len(tilts))
        misfits = self.spectra.misfits(tilts)
        cost = -self.trust * _SPECTRUM_EVIDENCE * min(self.spectra.votes / 30, 1) * _NOISE / misfits.clip(_NOISE / 2)
        return np.where(np.isfinite(misfits), cost, np.inf)

    def cost(self, tilts: np.ndarray, slack: float = 0) -> np.ndarray:
        return self.of_lines_and_guess(tilts, slack) + self.of_spectra(tilts)

    def best(self) -> tuple[np.ndarray, float]:
        """The likeliest tilt, and how much less it costs than none."""
        # The spectra are slow to compare, so they are asked only about the tilts that are likeliest by the rest.
        tilts = 0.9 * _square(13)
        tilts = np.vstack([[0, 0], tilts[np.argsort(self.of_lines_and_guess(tilts, 0.06))[:_COARSE_TILTS]]])
        costs = self.of_spectra(tilts)
        self.trust = float(np.clip((costs[0] - costs.min()) / _CONVINCING, 1 / 3, 1))
        # A lens blurs the distance, which then looks coarser than what is near. The network is not misled by that.
        guess = self.guess.tilt
        self.conflicts = self.guess.odds > _SURE_ODDS and bool(tilts[costs.argmin()] @ guess < guess @ guess / 3)
        self.trust = 0.02 if self.conflicts else self.trust
        tilts = tilts[(self.of_lines_and_guess(tilts, 0.06) + self.trust * costs).argmin()] + 0.12 * _square(5)
        tilt = tilts[self.cost(tilts, 0.025).argmin()]
        # The spectra's cost is smooth, so a quadratic stands for it on a grid that is fine enough for the lines.
        sparse, dense = 0.05 * _square(3), 0.07 * _square(57)
        if np.isfinite(costs := self.of_spectra(tilt + sparse)).all():
            sparse_terms, terms = (np.c_[x[:, 0] ** 0, x, x**2, x.prod(1)] for x in (sparse, dense))
            fitted = terms @ np.linalg.lstsq(sparse_terms, costs, rcond=None)[0]
            tilt = tilt + dense[(fitted + self.of_lines_and_guess(tilt + dense, 0)).argmin()]
        none, found = self.cost(np.stack([0 * tilt, tilt]))
        return tilt, float(none - found) if np.isfinite(found) else 0.0


def _clear_rows(profiles: Profiles, families: list[Family], tilt: np.ndarray, doubt: float) -> list[Rows]:
    """The clearest rows, and those that cross them, squarely if any do."""
    normal = normal_of(tilt)
    starts: list[np.ndarray] = []
    in_plane = [family.direction for family in families if abs(family.direction @ normal) < 0.15]
    for start in (*in_plane, *profiles.likely_directions(tilt, 3)):
        if all(abs(start @ other) < np.cos(np.radians(5)) for other in starts):
            starts.append(start)
    found = sorted((profiles.refined(start, normal, doubt) for start in starts[:4]), key=lambda rows: -rows.clarity)
    if found[0].clarity < _CLEAR:
        return []
    square = [pair for pair in combinations(found, 2) if abs(pair[0].direction @ pair[1].direction) < _SQUARE]
    square = [pair for pair in square if pair[0].clarity > _rival(found[0])]
    if not square:
        square = [(found[0], profiles.refined(np.cross(normal, found[0].direction), normal, doubt))]
    first, across = max(square, key=lambda pair: pair[0].clarity * pair[1].clarity)
    if across.clarity > _CLEAR_ACROSS and abs(first.direction @ across.direction) < _SQUARE:
        return [first, across]
    return [
        found[0],
        *[rows for rows in found if rows.clarity > _CLEAR and abs(rows.direction @ found[0].direction) < 0.9][:1],
    ]


def _turn_of(direction: np.ndarray, normal: np.ndarray) -> float:
    """In radians within ±45°: how far the direction is from level or upright, once the camera faces the plane."""
    x, y = frontal_view(normal[:2])[:2] @ direction
    return float((np.arctan2(y, x) + np.pi / 4) % (np.pi / 2) - np.pi / 4)


def _rival(rows: Rows) -> float:
    """The clarity from which other rows count beside these. Every lattice also has faint rows along its diagonals."""
    return max(_CLEAR, rows.clarity**0.7)


def _axes(profiles: Profiles, rows: list[Rows], normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two directions that are to come out level and upright, in either order."""
    first = rows[0].direction
    if len(rows) == 1:
        return first, np.cross(normal, first) / np.linalg.norm(np.cross(normal, first))
    second = rows[1].direction
    normal = np.cross(first, second) / np.linalg.norm(np.cross(first, second))
    normal *= np.sign(normal[2])
    between = [(first + sign * second) / np.linalg.norm(first + sign * second) for sign in (1, -1)]
    is_square = abs(first @ second) < _SQUARE
    # The rows of a herringbone, of diamonds or of a tread plate run between its marks. Such a pattern stays diagonal.
    turn, are_alike = abs(_turn_of(between[0], normal)), rows[1].clarity > rows[0].clarity ** 0.75
    are_marks = rows[0].clarity < _UNBROKEN and turn < _SLIGHT_ROLL
    if (are_alike and turn < abs(_turn_of(first, normal))) and (
        not is_square or are_marks or any(profiles.has_chevrons(direction, normal) for direction in between)
    ):
        return between[0], between[1]
    return first, second if is_square else np.cross(normal, first)


def _view(axes: tuple[np.ndarray, np.ndarray], focal: float, bend: float, is_doubtful: bool) -> Perspective:
    normal = np.cross(*axes) / np.linalg.norm(np.cross(*axes))
    normal *= np.sign(normal[2])
    seen = frontal_view(normal[:2])[:2] @ np.stack(axes, 1)
    order = [0, 1] if abs(seen[0, 0]) >= abs(seen[1, 0]) else [1, 0]
    right, down = (axes[index] * np.sign(seen[axis, index]) for axis, index in enumerate(order))
    to_surface = np.linalg.inv(np.stack([right, down, normal], 1)) @ np.diag([1, 1, focal])
    slant, roll = np.degrees([np.arccos(normal[2].clip(max=1)), abs(_turn_of(axes[0], normal))])
    return Perspective(to_surface, bend, float(slant), float(roll), is_doubtful)


def _is_meant(profiles: Profiles, rows: list[Rows], view: Perspective, slight_only: bool) -> bool:
    """Whether the lines of a photo that is about straight on are best left as they are."""
    in_picture = np.array([rows[0].direction * (1, 1, 0) / np.hypot(*rows[0].direction[:2]), (1, 0, 0), (0, 1, 0)])
    unconverged, level, upright = profiles.energies(in_picture)
    roll, converges = abs(_turn_of(in_picture[0], np.array([0, 0, 1.0]))), rows[0].energy > _LEAST_GAIN * unconverged
    if roll <= _SLIGHT_ROLL:
        as_it_is = [upright if abs(one.direction[1]) > abs(one.direction[0]) else level for one in rows]
        gains = [one.energy / energy for one, energy in zip(rows, as_it_is, strict=True) if one.clarity > _CLEAR]
        return max(gains) < _LEAST_GAIN or (view.roll < 0.4 and view.slant < 1.2 and not view.bend)
    # Stripes may be a twill's ribs, and a diagonal bond runs at just 45° or has level rows as well.
    own = max(profiles.refined(axis, np.array([0, 0, 1.0]), 1e-3).clarity for axis in in_picture[1:])
    return slight_only or (not converges and (len(rows) == 1 or own > _rival(rows[0]) or not 1 < view.roll < 44))


def _find_tilt(
    grey: np.ndarray, usable: np.ndarray, focal: float, guess: Guess
) -> tuple[np.ndarray, bool, list[Family]]:
    """The tilt, which is zero without enough evidence; whether that conflicts; and the lines that count."""
    spectra, found = both(
        lambda: LocalSpectra(grey, usable, focal), lambda: find_families(find_edges(grey, usable), focal)
    )
    families = [one for one in found if one.support > _LEAST_SUPPORT and one.share > _LEAST_SHARE][:3]
    families = families if families and families[0].share > _LEADING_SHARE else []
    evidence = _Evidence(spectra, families, guess)
    tilt, gain = evidence.best()
    # The network's odds speak only for a tilt that is about the one that it sees.
    most = 4 if families or tilt @ guess.tilt > 0 else -2
    is_tilted = (
        gain + 1.5 * np.clip(guess.odds + guess.is_snapshot, -6, most) > _TILT_PENALTY and np.hypot(*tilt) > 0.06
    )
    return tilt * is_tilted, evidence.conflicts, families


def find_view(grey: np.ndarray, usable: np.ndarray, focal: float | None, guess: Guess | None) -> Perspective | None:
    """None if the picture is best left as it is. `grey` is its log brightness, and `focal` is in longer sides.

    Without a `guess` the picture is no photo, and only a few degrees of roll and taper are looked for.
    """
    if grey[usable].std() < _PLAIN:
        return None
    focal = focal or USUAL_FOCAL
    tilt, conflicts, families = _find_tilt(grey, usable, focal, guess) if guess else (np.zeros(2), False, [])
    if guess and np.hypot(*tilt) > _STEEP:  # The distance is then too fine to measure, and only misleads.
        nearness = with_last(all_places(grey.shape), focal) @ normal_of(tilt)
        usable = usable & (nearness > np.quantile(nearness[usable], _FAR_SHARE))
        tilt, conflicts, families = _find_tilt(grey, usable, focal, guess)
    profiles = Profiles(grey, usable, focal)
    normal = normal_of(tilt)
    doubt = np.radians(
        2 / normal[2] if tilt.any() else 3
    )  # At a low angle, the same error in the tilt is more degrees.
    if rows := _clear_rows(profiles, families, tilt, doubt):
        if bend := profiles.fit_bend(rows) if guess else 0.0:
            rows = [profiles.refined(one.direction, normal, doubt) for one in rows]
            bend = profiles.fit_bend(rows) or bend
        view = _view(_axes(profiles, rows, normal), focal, bend, conflicts and len(rows) < 2)
        profiles.set_bend(0.0)
        if tilt.any() or (guess and guess.is_snapshot and view.roll > np.degrees(_SLIGHT_ROLL)):
            return view
        return None if _is_meant(profiles, rows, view, slight_only=guess is None) else view
    if not tilt.any():
        return None
    # Grain has a direction though it has no rows.
    grain = [one.direction for one in families if one.share > 0.2 and abs(one.direction @ normal) < 0.1]
    along = np.cross(normal, grain[0]) if grain else frontal_view(tilt)[0]
    along /= np.linalg.norm(along)
    return _view((along, np.cross(normal, along)), focal, 0.0, conflicts)
