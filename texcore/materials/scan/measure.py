"""A scan from beginning to end: photos -> base colour, normal, height, roughness and occlusion."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from texcore.compute.filtering import resize
from texcore.compute.threads import both, on_all_cores
from texcore.images.colour import linear_to_srgb
from texcore.images.example import Example
from texcore.materials.scan import screening
from texcore.materials.scan.adjustment import adjust
from texcore.materials.scan.calibration import Frame, first_scene, with_even_colour, with_gains, with_relief
from texcore.materials.scan.convexity import odds_of_upright
from texcore.materials.scan.edges import calmed
from texcore.materials.scan.gloss import with_gloss, with_roughness
from texcore.materials.scan.lamps import LampFit, Lamps, find_lamps
from texcore.materials.scan.photo import Photo
from texcore.materials.scan.reflectance import ROUGHNESS, Scene
from texcore.materials.scan.relief import height_map, height_of, occlusion_of
from texcore.progress import Monitor, Note, Report, Stopwatch

_CERTAIN, _SURE = 30.0, 2.0
"""Logarithms of odds: those of the fall-off that need no second opinion, and those that need no note."""
_BAND_PIXELS = 1 << 17
_SHARP_PIXELS = 4_000_000
"""Up to this size photos are resampled with Lanczos's filter, and normals are calmed at edges of colour. Larger ones
have no detail that a cubic would lose, and hardly an edge that sharp."""
_OCCLUSION_SIDE = 1400


@dataclass(frozen=True)
class Scan:
    example: Example
    """Not usable where fewer than three photos reach."""
    depth: float
    """What the height map's range from black to white measures, as a share of the picture's width."""
    lamps: dict[Path, tuple[float, float]]
    """For each photo that was used, its lamp's degrees anticlockwise from the right, and above the surface."""


def _read(paths: list[Path], monitor: Monitor) -> list[Photo]:
    clock, photos = Stopwatch(monitor, "Reading the photos"), list[Photo]()
    # Two at a time, since each takes several times its final memory while it is read.
    for start in range(0, len(paths), 2):
        clock.report(start / len(paths))
        photos += on_all_cores(Photo.read, paths[start : start + 2])
    for photo in photos:
        for note in photo.notes:
            monitor.note(Note(note).prefixed(photo.path.name))
    return photos


def _rough_scene(frame: Frame, fit: LampFit, lamps: Lamps) -> Scene:
    sparse = frame.stack(128)
    scene = with_gains(first_scene(lamps, fit.falloff, frame.extent), sparse)
    return with_gains(with_gloss(scene, frame.stack(56)), sparse)


def _upright_lamps(frame: Frame, fit: LampFit, invert: bool, monitor: Monitor) -> Lamps:
    lamps, opposite = find_lamps(fit)
    odds = (opposite.cost - lamps.cost) * lamps.are_near
    if odds < _CERTAIN:
        odds = odds / 10 + odds_of_upright(_rough_scene(frame, fit, lamps), frame.stack())
    if abs(odds) < _SURE and not invert:
        monitor.note(
            "The light was too even to tell bumps from dents for sure. If the relief is inside out, turn on invert "
            "height, or hold the lamp nearer.",
            "notice",
        )
    return opposite if odds < 0 else lamps


def _calibrate(frame: Frame, fit: LampFit, lamps: Lamps, report: Report) -> tuple[Lamps, Scene, bool]:
    """Also whether highlights told the roughness."""
    scene = _rough_scene(frame, fit, lamps)
    for done in range(2):
        report(0.2 + 0.3 * done)
        scene = with_relief(scene, frame.stack())
        lamps, scene = adjust(frame, fit, lamps, scene)
        scene = with_gains(scene, frame.stack(128))
    report(0.8)
    scene, told = with_roughness(scene, sparse := frame.stack(128), frame.stack())
    return lamps, with_even_colour(with_gains(with_gains(scene, sparse), sparse), sparse), told


def _solve_all(frame: Frame, scene: Scene, report: Report) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sRGB colour, the normal, and where enough photos reach, at full size."""
    (width, height), grid = frame.size, frame.grid(frame.size)
    colour, normal = np.empty((2, height, width, 3), np.float32)
    reached, step = np.empty((height, width), bool), max(_BAND_PIXELS // width, 1)

    def fill(top: int) -> None:
        rows = slice(top, top + step)
        stack = frame.stack_on(grid.part(rows), 3 if width * height <= _SHARP_PIXELS else 2)
        solution = stack.solve(scene)
        colour[rows], normal[rows] = linear_to_srgb(solution.colour.clip(0, 1)), solution.normal
        reached[rows] = stack.inside.sum(0) >= 3

    for top in range(0, height, 16 * step):
        report(top / height)
        on_all_cores(fill, range(top, min(top + 16 * step, height), step))
    return colour, normal, reached


def _occlusion(normal: np.ndarray) -> np.ndarray:
    size = normal.shape[1], normal.shape[0]
    shrink = min(_OCCLUSION_SIDE / max(size), 1)
    small = resize(normal, (round(size[0] * shrink), round(size[1] * shrink)))
    return resize(occlusion_of(height_of(small)), size)


def measure(folder: Path, paths: list[Path], monitor: Monitor, invert: bool = False) -> Scan:
    """`invert` turns the relief inside out. Raises `InputError` if the photos of `folder` make no scan."""
    screening.check_count(folder, paths)
    aligning = Stopwatch(monitor, "Aligning the photos").report
    first, photos = screening.usable_photos(folder, _read(paths, monitor), monitor, aligning)
    frame = Frame(photos, first.size, first.extent)

    report = Stopwatch(monitor, "Finding the lamps").report
    report(0)
    fit = LampFit(*screening.evidence_of(folder, photos, frame.extent))
    lamps = _upright_lamps(frame, fit, invert, monitor)
    screening.check_sides(folder, photos, lamps, monitor)
    lamps, scene, told = _calibrate(frame, fit, lamps, report)

    colour, normal, reached = _solve_all(frame, scene, Stopwatch(monitor, "Measuring the surface").report)
    if reached.size <= _SHARP_PIXELS:
        normal = calmed(normal, colour)
    if invert:
        normal[..., :2] *= -1
    height, occlusion = both(lambda: height_of(normal), lambda: _occlusion(normal))
    height, depth = height_map(height)
    normal *= np.array([0.5, -0.5, 0.5], np.float32)
    normal += 0.5
    roughness = scene.surface[..., ROUGHNESS] + np.float32(scene.roughness)
    maps = {
        "basecolor": colour,
        "normal": normal,
        "height": height[..., None],
        "roughness": resize(roughness.clip(0, 1), frame.size)[..., None],
        "ao": occlusion[..., None],
    }
    gloss = "Its highlights told the roughness." if told else "It shows no highlights, so its roughness is a guess."
    monitor.note(f"Measured the surface from {len(photos)} photos. {gloss}", "routine")
    if reached.mean() < 0.9:
        monitor.note(f"Fewer than three photos show {1 - reached.mean():.0%} of the picture, at its edges.", "warning")
    angles = np.degrees(lamps.own[:, :2]) * (-1, 1) + (180 * invert, 0)
    return Scan(
        Example(maps, dict.fromkeys(maps, 8) | {"height": 16}, None if reached.all() else reached),
        depth / frame.size[0],
        {photo.path: (round(turn) % 360, round(rise)) for photo, (turn, rise) in zip(photos, angles, strict=True)},
    )
