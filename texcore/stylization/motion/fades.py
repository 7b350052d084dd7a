"""Finding fades and flashes: changes of brightness that the whole picture shares, and that motion does not explain.

A style moves any picture to its painting's colours, which would undo them. So each frame gets a gain and a lift
against a reference frame of its shot. They are taken out before painting, and put back afterwards.
"""

from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from texcore.compute.filtering import blur
from texcore.images.colour import luminance
from texcore.stylization.frame.filters import scaled
from texcore.stylization.frame.reading import Fade
from texcore.stylization.frame.resample import warp
from texcore.stylization.motion.camera import camera_flow, moved
from texcore.stylization.motion.flow import CanvasFrame

_FLAT = 0.004  # The standard deviation of display values under which a frame shows nothing: one 8-bit level.
_SAME_SCENE = 0.8  # The correlation, after motion and with equal histograms, below which two frames are unrelated.
_LEAST_STEP = 0.0003  # Display values a frame. A fade from mid-grey over a minute is faster, and noise is slower.
_LEAST_FADE = 0.03  # Display values. Steps in one direction that add up to less are left to the brush.
_USABLE_CONTRAST = 1 / 3  # A reference frame has at least this share of the highest contrast in its shot.


@dataclass(frozen=True)
class _Link:
    """How a frame follows from the one before."""

    number: int
    contrast: float
    grey: float
    fade: Fade | None  # None if the frames are unrelated, or one of them is flat.
    step: float  # The change of brightness that most places share.


class FadeFinder:
    """It is given small copies of a shot's frames in order, and keeps a few numbers of each."""

    def __init__(self) -> None:
        self.links: list[_Link] = []
        self.before: np.ndarray | None = None

    def add(self, number: int, picture: np.ndarray) -> None:
        now = blur(scaled(picture, (max(4, picture.shape[1] // 2), max(4, len(picture) // 2))), 1.0)
        contrast, before, self.before = _contrast(now), self.before, now
        grey = float(luminance(now).mean())
        if before is None:
            self.links.append(_Link(number, contrast, grey, None, 0.0))
        elif min(contrast, self.links[-1].contrast) < _FLAT:
            self.links.append(_Link(number, contrast, grey, None, float(np.abs(now - before).mean())))
        else:
            self.links.append(_Link(number, contrast, grey, *_fit(before, now)))

    def fades(self) -> dict[int, Fade]:
        """By frame number, for the frames that a fade or a flash touches."""
        found, starts = self._blanks(), [index for index, link in enumerate(self.links) if link.fade is None]
        for start, end in pairwise([*starts, len(self.links)]):
            found |= _against_reference(self.links[start:end])
        return found

    def _blanks(self) -> dict[int, Fade]:
        """Flat frames that the picture fades into or out of. A flat sky that a pan arrives at is still painted."""
        found: dict[int, Fade] = {}
        links = self.links
        for flat, group in groupby(range(len(links)), lambda index: links[index].contrast < _FLAT):
            run = list(group)
            # The links at both ends of the run and one further out, since a fade's last step may be tiny.
            ends = [links[index] for index in (run[0] - 1, run[0], run[-1] + 1, run[-1] + 2) if 0 < index < len(links)]
            if flat and len(run) < len(links) and any(abs(link.step) > _LEAST_STEP for link in ends):
                found |= {links[index].number: Fade(0.0) for index in run}
        return found


def _contrast(colours: np.ndarray) -> float:
    return float(np.sqrt(colours.reshape(-1, 3).var(0, dtype=np.float64).mean()))


def _matched(grey: np.ndarray, other: np.ndarray) -> np.ndarray:
    """`grey` with the histogram of `other`."""
    return np.interp(grey, np.sort(grey, None), np.sort(other, None)).astype(np.float32)


def _fit(before: np.ndarray, now: np.ndarray) -> tuple[Fade | None, float]:
    """The gain and lift from `before` to `now` along the camera's motion, and the median step of brightness."""
    old, new = luminance(before), luminance(now)
    # The frame with more clipping cannot be given the other's histogram, so the other is given its histogram.
    if np.mean((old < _FLAT) | (old > 1 - _FLAT)) > np.mean((new < _FLAT) | (new > 1 - _FLAT)):
        alike = old, _matched(new, old)
    else:
        alike = _matched(old, new), new
    if min(one.std() for one in alike) < _FLAT / 4:  # The colours differ, and the brightness gives nothing to follow.
        return None, 0.0
    scale = 0.2 / alike[1].std()
    flow = camera_flow(*(CanvasFrame(np.dstack([one * scale] * 3)) for one in alike))
    carried, inside = moved(alike[0], flow)
    if inside.mean() < 0.3 or carried[inside].std() == 0 or alike[1][inside].std() == 0:
        return None, 0.0
    if np.corrcoef(carried[inside], alike[1][inside])[0, 1] < _SAME_SCENE:
        return None, 0.0
    was, seen = warp(before, flow)[inside], now[inside]
    grey = luminance(np.stack([was, seen]))
    # A background that is black or white in both frames cannot show the change.
    telling = (grey.max(0) > _FLAT) & (grey.min(0) < 1 - _FLAT)
    step = float(np.median((grey[1] - grey[0])[telling])) if telling.any() else 0.0
    kept = np.ones(len(was), bool)
    for _ in range(3):  # What moves by itself is left out as outliers.
        gain = (_contrast(seen[kept]) + 1e-6) / (_contrast(was[kept]) + 1e-6)
        lift = seen[kept].mean(0) - gain * was[kept].mean(0)
        errors = np.abs(seen - gain * was - lift).max(1)
        kept = errors <= 3 * np.quantile(errors[telling] if telling.any() else errors, 0.6) + _FLAT / 4
    return Fade(gain, tuple(lift.tolist())), step


def _against_reference(links: list[_Link]) -> dict[int, Fade]:
    """The fades of frames that all follow from one another. The reference is where the light rests longest."""
    changing: set[int] = set()
    moving = [index for index, link in enumerate(links) if index and abs(link.step) > _LEAST_STEP]
    rests = {0, len(links) - 1}
    for _, group in groupby(moving, lambda index: links[index].step > 0):
        run = list(group)
        # Lone steps that are far apart are noise, however many of them point one way. Frames may be held for four.
        for part in np.split(run, np.flatnonzero(np.diff(run) > 4) + 1):
            if abs(sum(links[index].step for index in part)) > _LEAST_FADE:
                changing.update(part.tolist())
                rests |= {int(part[0]) - 1, int(part[-1])}
    if not changing:
        return {}
    levels = [(1.0, np.zeros(3))]
    for index, link in enumerate(links[1:], 1):
        change = link.fade if index in changing and link.fade else Fade()
        levels.append((change.gain * levels[-1][0], change.gain * levels[-1][1] + change.lift))
    greys = np.array([gain * 0.5 + lift.mean() for gain, lift in levels])
    usable = _USABLE_CONTRAST * max(links[index].contrast for index in rests)
    reference = max(
        sorted(index for index in rests if links[index].contrast >= usable),
        key=lambda index: sum(abs(greys[index] - grey) < _LEAST_STEP for grey in greys),
    )
    fades, (own_gain, own_lift) = {}, levels[reference]
    for index, (gain, lift) in enumerate(levels):
        fade = Fade(round(gain / own_gain, 5), tuple((lift - gain / own_gain * own_lift).round(5).tolist()))
        if fade != Fade() or index in changing:
            fades[links[index].number] = replace(fade, changing=index in changing, grey=round(links[reference].grey, 5))
    return fades
