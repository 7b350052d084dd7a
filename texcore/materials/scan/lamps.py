"""Where the lamps were: one model of near lamps, a room and sheen, fitted to the fall-off and the response.

Far lamps leave the depth of the relief and its sign open (Belhumeur, Kriegman and Yuille 1999). Near ones settle both
(Papadhimitri and Favaro 2014), as far as their fall-off shows. What it does not show comes from how people hold a lamp.

Vectors have x to the right, y downwards and z towards the camera. The surface is the plane z = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from texcore.materials.scan.evidence import Falloff, Response
from texcore.materials.scan.least_squares import minimise, softened

_OWN = np.array([(np.radians(38), 0.14, 0.16), (0.45, 0.4, 0.12), (1.5, 0.7, 0.45)])
"""A lamp's elevation in radians, its nearness (one over its distance), and the logarithm of its light over the room's.
For each: what is usual, how far a whole scan strays from that, and how far one photo strays from its scan."""
_SHARED = np.array([(0, 6.0), (0, 0.15), (0, 0.15), (np.log(0.05), 1.0), (0.6, 0.2), (0.7, 0.4)])
"""What is usual and how far it strays, for: the beam's narrowness, the room light's slant in x and in y, the logarithm
of the sheen over the surface's colour, the roughness, and the camera's nearness."""
_AIM = 0.15
"""How far from the centre a beam is aimed, in lengths."""
_LOPSIDED = 0.12
"""How far from nothing the lamps' directions usually add up, since people carry a lamp all round."""
_NEAR = 0.1
_LOWEST = (-np.inf, 0.1, 0, -5, -1, -1), (0, -0.6, -0.6, -8, 0.15, 0)
_HIGHEST = (np.inf, 1.55, 2.5, 6, 1, 1), (200, 0.6, 0.6, 1, 1, 2)
_FALLOFF_ERROR = 0.012
"""The least error of a cell's brightness, as a share. Shadows and a lamp's own pattern are not in the model."""
_COLOUR_ERROR = 0.08
"""The least that the surface's own brightness is taken to differ between cells."""


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.sqrt(np.einsum("...c,...c", vectors, vectors))[..., None]


@dataclass(frozen=True)
class Lighting:
    """At some places, for each photo. A flat, matte, white surface has a brightness of 1 at the centre."""

    lamp: np.ndarray
    """(..., photos, 3): towards the lamp, and as long as its light is strong."""
    half: np.ndarray
    """(..., photos, 3): the normal that mirrors the lamp into the camera."""
    room: np.ndarray
    """(..., photos)."""

    @property
    def flat(self) -> np.ndarray:
        return self.lamp[..., 2] + self.room


@dataclass(frozen=True)
class Lamps:
    own: np.ndarray
    """(..., photos, 6): azimuth, the three of `_OWN`, and the place at which the beam is aimed."""
    shared: np.ndarray
    """(..., 6), as in `_SHARED`. Leading axes hold several models, which are then computed at once."""
    cost: float = 0
    """Minus the logarithm of the fit's probability, but for a constant."""

    def packed(self) -> np.ndarray:
        return np.concatenate([self.own.ravel(), self.shared])

    @classmethod
    def unpacked(cls, values: np.ndarray, cost: float = 0) -> "Lamps":
        return cls(values[..., :-6].reshape(*values.shape[:-1], -1, 6), values[..., -6:], cost)

    def bounds(self) -> np.ndarray:
        """The lowest and the highest that `packed` may be."""
        return np.array([[*own * len(self.own), *shared] for own, shared in (_LOWEST, _HIGHEST)])

    @property
    def are_near(self) -> bool:
        """Whether they have enough fall-off to tell their sides."""
        return bool(np.median(self.own[:, 2]) > _NEAR)

    @property
    def slant(self) -> np.ndarray:
        return self.shared[..., 1:3]

    @property
    def sheen(self) -> np.ndarray:
        return np.exp(self.shared[..., 3])

    def at(self, places: np.ndarray) -> Lighting:
        """For (n, 2) places, with arrays of (..., n, photos)."""
        azimuth, elevation, nearness, odds = np.moveaxis(self.own[..., None, :, :4], -1, 0)
        beam, camera = (self.shared[..., None, None, index] for index in (0, 5))
        towards = np.stack([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)], -1) * np.cos(elevation)[..., None]
        points = np.pad(places, ((0, 0), (0, 1)))[:, None]
        ray = towards - nearness[..., None] * points
        squared = np.einsum("...c,...c", ray, ray)
        ray /= np.sqrt(squared)[..., None]
        axis = towards.copy()
        axis[..., :2] -= nearness[..., None] * self.own[..., None, :, 4:]
        axis = _unit(axis)
        dimming = np.exp(beam * np.einsum("...c,...c", ray - towards, axis))
        share = special.expit(odds)
        lamp = ray * (share * dimming / squared / np.sin(elevation))[..., None]
        half = _unit(ray + _unit((0, 0, 1) - camera[..., None] * points))
        return Lighting(lamp, half, np.broadcast_to(1 - share, squared.shape))

    def seen(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The brightness of a flat surface with its sheen, and the share by which a tilt in x and y adds to it."""
        light = self.at(places)
        alpha = self.shared[..., None, None, 4] ** 4
        spread = light.half[..., 2] ** 2 * (alpha - 1) + 1
        sheen = (
            self.sheen[..., None, None] * np.sqrt(np.einsum("...c,...c", light.lamp, light.lamp)) * alpha / spread**2
        )
        steepness = sheen * 4 * (1 - alpha) * light.half[..., 2] / spread
        sideways = light.lamp[..., :2] + steepness[..., None] * light.half[..., :2]
        sideways += light.room[..., None] * self.slant[..., None, None, :]
        return light.flat + sheen, sideways / (light.flat + sheen)[..., None]

    def opposite(self) -> "Lamps":
        """The lamps under which the inside-out relief looks the same."""
        return Lamps(self.own + np.eye(6)[0] * np.pi, self.shared * (1, -1, -1, 1, 1, 1), self.cost)


def _centred(values: np.ndarray, axis: int) -> np.ndarray:
    return values - values.mean(axis, keepdims=True)


class LampFit:
    def __init__(self, falloff: Falloff, response: Response) -> None:
        self.falloff, self.response = falloff, response
        self.places = np.concatenate([falloff.places, response.places])
        self.brightness = _centred(np.log(falloff.light.mean(2)), 0)
        self.count = self.brightness.shape[1]
        self.whitening, self.colour_error = np.eye(self.count) / (4 * _FALLOFF_ERROR), 2 * _COLOUR_ERROR
        self.trust = [0.5, 0.5]

    def _response_errors(self, sideways: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the contrast and of the common part."""
        response = self.response
        shown = response.direction @ sideways.swapaxes(-1, -2)
        contrast = _centred(shown, -1)
        length = np.sqrt(np.einsum("...k,...k", contrast, contrast))[..., None] + 1e-6
        agreement = np.einsum("...k,...k", contrast, response.contrast)[..., None] / length
        apart = (response.contrast - agreement * contrast / length) * np.sign(agreement) / response.error[..., None]
        return apart, (response.common * agreement[..., 0] - shown.mean(-1) / length[..., 0]) / response.common_error

    def errors(self, values: np.ndarray) -> np.ndarray:
        """For (guesses, parameters) as `Lamps.packed` gives them."""
        lamps, cells = Lamps.unpacked(values), len(self.brightness)
        brightness, sideways = lamps.seen(self.places)
        left = self.brightness - _centred(np.log(brightness[:, :cells]), 1)
        apart, common = self._response_errors(sideways[:, cells:])
        habits = lamps.own[..., 1:4]
        parts = [
            softened(_centred(left, -1) @ self.whitening),
            left.mean(-1) / self.colour_error,
            softened(apart) * self.trust[0],
            softened(common) * self.trust[1],
            (habits.mean(1) - _OWN[:, 0]) / _OWN[:, 1],
            softened(_centred(habits, 1) / _OWN[:, 2]),
            lamps.own[..., 4:] / _AIM,
            softened(np.stack([np.cos(lamps.own[..., 0]), np.sin(lamps.own[..., 0])], 1).mean(2) / _LOPSIDED),
            softened((lamps.shared - _SHARED[:, 0]) / _SHARED[:, 1]),
        ]
        return np.concatenate([part.reshape(len(values), -1) for part in parts], 1)

    def improved(self, start: Lamps, steps: int) -> Lamps:
        return Lamps.unpacked(*minimise(self.errors, start.packed(), start.bounds(), steps))

    def weigh_by(self, lamps: Lamps) -> None:
        """Trust the fall-off as far as these lamps explain it. Large shapes in the relief and odd beams lessen that."""
        left = self.brightness - _centred(np.log(lamps.seen(self.falloff.places)[0]), 0)
        apart = _centred(left, 1)
        values, axes = np.linalg.eigh(apart.T @ apart / len(apart))
        # Neighbouring cells err alike, so each counts for a quarter of a measurement.
        self.whitening = axes / np.sqrt(4 * values.clip(0) + _FALLOFF_ERROR**2) @ axes.T
        self.colour_error = float(np.hypot(3 * left.mean(1).std(), _COLOUR_ERROR))
        # An error that all patches share does not average out, so the response counts as a single patch then.
        errors = self._response_errors(lamps.seen(self.response.places)[1])
        self.trust = [(1 + len(part) * np.square(softened(part).mean(0)).mean()) ** -0.5 for part in errors]


def _usual(sideways: np.ndarray) -> Lamps:
    own = np.zeros((len(sideways), 6))
    own[:, 0], own[:, 1:4] = np.arctan2(sideways[:, 1], sideways[:, 0]), _OWN[:, 0]
    return Lamps(own, _SHARED[:, 0] + np.eye(6)[0])


def _sides_by_falloff(falloff: Falloff) -> np.ndarray:
    """Each photo is brighter towards its lamp."""
    ramps = np.linalg.lstsq(_centred(falloff.places, 0), _centred(np.log(falloff.light.mean(2)), 0), rcond=None)[0].T
    return ramps - 0.5 * ramps.mean(0)


def _sides_by_response(response: Response) -> np.ndarray:
    """The far lamps that explain the response best, or their opposites."""
    count = response.contrast.shape[-1]
    contrast, direction = response.contrast.reshape(-1, count), response.direction.reshape(-1, 2)
    weight = response.error.ravel() ** -2
    explained = (contrast[:, :, None] * direction[:, None]).reshape(len(weight), -1)
    spread = np.kron(np.eye(count), (direction.T * weight) @ direction + 0.02 * weight.sum() * np.eye(2))
    sides = linalg.eigh((explained.T * weight) @ explained, spread)[1][:, -1].reshape(count, 2)
    along = np.einsum("nk,ka,na->n", contrast, sides, direction) * response.common.ravel()
    trust = 1 / response.common_error.ravel()
    return sides + np.linalg.lstsq(direction * trust[:, None], along * trust, rcond=None)[0]


def find_lamps(fit: LampFit) -> tuple[Lamps, Lamps]:
    """The lamps that fit best, and the best of those on the opposite sides."""
    sides = _sides_by_response(fit.response)
    by_response, all_round = _usual(sides), _usual(_centred(sides, 0))
    starts = _usual(_sides_by_falloff(fit.falloff)), by_response, by_response.opposite(), all_round
    best = min((fit.improved(start, 5) for start in starts), key=lambda lamps: lamps.cost)
    for _ in range(3):
        fit.weigh_by(best)
        best = fit.improved(best, 6)
    other = fit.improved(best.opposite(), 8)
    return (best, other) if best.cost <= other.cost else (other, best)
