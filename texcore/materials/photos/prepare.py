"""From a careless photo to its surface: evenly lit, with what does not belong left out, and seen from straight ahead.

Everything is decided on a small copy. Each step acts only on clear evidence, and says so in a note, so that a scan or
a careful photo passes unchanged.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from texcore.compute.filtering import resize
from texcore.images.colour import luminance
from texcore.images.example import Example, filled
from texcore.materials.photos import masks
from texcore.materials.photos.faults import Faults, find_faults, no_faults
from texcore.materials.photos.lighting import Delighting, estimate_lighting, even_out
from texcore.materials.photos.perspective import Guess, Perspective, find_view
from texcore.materials.photos.projection import Projection, flatten, projection_of_corners, projection_of_view
from texcore.progress import Monitor
from texcore.settings import PhotoSettings

_SIDE = 512
"""The small copy's longer side."""
_LEAST_SIDE, _MOST_OBLONG = 96, 5
"""A smaller picture, or a longer strip, has too few rows to level."""
_LEAST_PHOTO = 160
"""The shorter side of the smallest picture that the network learnt from."""
_LEAST_LEFT = 0.12
"""No step leaves out so much that less than this share of the photo remains."""
_BY_HAND = 2
"""A photo that is this many degrees from straight on is no scan."""
_LOW_ANGLE = 58
"""In degrees from straight on. Beyond it, what stands out of the surface hides much of the rest."""
_LITTLE, _SOME, _FEW_PIXELS = 0.35, 0.7, 300**2
"""A tile plainly repeats if less than the first share of the photo is left, or the second of a small photo."""
_BLACK = 0.05
"""Added to sRGB values before their log is taken."""


@dataclass(frozen=True)
class Origin:
    """What is known of a picture, apart from its pixels."""

    is_photo: bool
    """False for a finished map set, pixel art, a cut-out, and a picture that tiles already."""
    is_lit: bool = True
    """False if the light has been solved for, as in a scan of several photos."""
    is_final: bool = False
    """Pixel art, or a picture that tiles. It is never resampled unasked."""
    focal: float | None = None
    """In longer sides."""


@dataclass(frozen=True)
class Prepared:
    example: Example
    photo_size: tuple[int, int]
    projection: Projection | None = None
    """None if the example is in register with the photo."""
    left_out: np.ndarray | None = None
    """Bool over the photo as it was taken, at a size of its own."""

    @property
    def corners(self) -> list[float]:
        """Those of the example, in the photo's pixels."""
        width, height = self.photo_size
        return (
            self.projection.corners.ravel().tolist() if self.projection else [0, 0, width, 0, width, height, 0, height]
        )


class _Photo:
    """The small copy, as the steps change it."""

    def __init__(self, example: Example, included: np.ndarray | None, framed: Projection | None) -> None:
        scale = min(1.0, _SIDE / max(example.size))
        width, height = (max(round(side * scale), 1) for side in example.size)
        self.shape = height, width
        self.known = np.ones(self.shape, bool) if example.usable is None else masks.enlarged(example.usable, self.shape)
        self.colour = filled(resize(example.colour, (width, height)), self.known if self.known.any() else None)
        self.included = np.zeros(self.shape, bool) if included is None else masks.enlarged(included, self.shape)
        self.usable, self.has_faults = self.known, False
        self.chosen = self.known if framed is None else self.known & masks.within(framed.corners * scale, self.shape)
        """What the user's own mask and corners leave."""

    @property
    def grey(self) -> np.ndarray:
        return np.log(luminance(self.colour) + np.float32(_BLACK))

    def leave_out(self, mask: np.ndarray) -> float | None:
        """The share of the photo that this takes away, or None if too little would remain and nothing was done."""
        taken = self.usable & masks.enlarged(mask, self.shape) & ~self.included
        if taken.any() and (self.usable & self.chosen & ~taken).sum() < _LEAST_LEFT * self.chosen.sum():
            return None
        self.usable, self.has_faults = self.usable & ~taken, self.has_faults or bool(taken.any())
        return float(taken.mean())


def _percent(share: float) -> str:
    return f"{max(share, 0.01):.0%}"


def _leave_out_objects(photo: _Photo, faults: Faults, monitor: Monitor) -> None:
    found = masks.foreign_objects(faults, masks.enlarged(photo.known, faults.foreign.shape))
    if not photo.chosen.all() and 2 * (masks.enlarged(found, photo.shape) & photo.chosen).sum() > photo.chosen.sum():
        return  # The user has picked out another surface than the one that fills the photo.
    share = photo.leave_out(found)
    if share is None:
        monitor.note("No one surface fills this photo. Take it again from closer, or brush out the rest.", "warning")
    elif share:
        monitor.note(f"Left out the {_percent(share)} of the photo that is not the surface.")


def _even_light(photo: _Photo, faults: Faults, settings: PhotoSettings, monitor: Monitor) -> Delighting | None:
    surface = masks.enlarged(photo.usable & photo.chosen, faults.foreign.shape)
    lighting = (
        estimate_lighting(faults, surface, settings.even_lighting == "on", is_snapshot=False) if surface.any() else None
    )
    if lighting is None:
        return None
    photo.colour, photo.has_faults = even_out(photo.colour, lighting), True
    if lighting.stops >= 0.05 or settings.even_lighting == "on":
        monitor.note(f"Evened out lighting that varied by {lighting.stops:.1f} stops across the picture.", "routine")
    if lighting.shade.any():
        share = photo.leave_out(masks.lasting_shadows(photo.grey, lighting, surface)) if settings.leave_out else 0
        rest = f", and left out the {_percent(share)} where they would show" if share else ""
        monitor.note(f"Took out shadows{rest}.", "routine")
        if share is None:
            monitor.note("Shadows cross all of this photo. Take it again in the shade, or under clouds.", "warning")
    if lighting.glare.any():
        strong = masks.enlarged(masks.strong_glare(faults, lighting), photo.shape) | masks.glints(photo.colour)
        share = photo.leave_out(strong) if settings.leave_out else 0
        rest = f", and left out the {_percent(share)} where it is strongest" if share else ""
        monitor.note(f"Took out glare{rest}.", "routine")
        if share is None or lighting.glare[surface].mean() > 0.3:
            monitor.note(
                "Glare hides much of this surface. Take the photo again without flash, and stand where no lamp or "
                "window is mirrored in it.",
                "warning",
            )
    return lighting


def _even_snapshot(
    photo: _Photo, faults: Faults, lighting: Delighting | None, settings: PhotoSettings, monitor: Monitor
) -> Delighting | None:
    """`lighting` anew, with the faint changes that would have been left in a scan."""
    if not (surface := masks.enlarged(photo.usable & photo.chosen, faults.foreign.shape)).any():
        return lighting
    if lighting is None:
        monitor.note("Evened out faint changes of light and colour across the picture.", "routine")
    return estimate_lighting(faults, surface, settings.even_lighting == "on", is_snapshot=True)


def _described(view: Perspective) -> str:
    said = {
        f"{view.slant:.0f}° from straight on": view.slant >= 1,
        f"{view.roll:.1f}° off level": view.roll >= 0.1 or view.slant < 1,
        "bent by the lens": view.bend != 0,
    }
    return " and ".join(text for text, holds in said.items() if holds)


def _find_view(
    photo: _Photo, faults: Faults | None, origin: Origin, settings: PhotoSettings, monitor: Monitor
) -> Perspective | None:
    inner = ndimage.minimum_filter(photo.usable, 5)
    if inner.sum() < _LEAST_SIDE**2 / 2:
        return None
    guess = Guess(faults.tilt, faults.odds["tilt"], photo.has_faults) if faults else None
    if (view := find_view(photo.grey, inner, origin.focal, guess)) is None:
        return None
    if (share := photo.leave_out(masks.distance(photo.grey, photo.usable, view))) is None:
        monitor.note("This photo looks along the surface. Take it again from straight ahead.", "warning")
        return None
    photo.usable = photo.usable & ~masks.horizon(photo.shape, view)  # Not even the user can bring that back.
    monitor.note(f"Straightened the picture, which was {_described(view)}.")
    if share > 0.005:
        monitor.note(f"Left out the farthest {_percent(share)} of the photo, which is not sharp enough.", "routine")
    if view.is_doubtful:
        monitor.note(
            "The perspective is unclear, so features may come out in mixed sizes. Set the corners, or take the photo "
            "again from straight ahead.",
            "warning",
        )
    elif view.slant > _LOW_ANGLE:
        monitor.note(
            "The photo was taken at a low angle, so its relief is stretched. Take it again from straight ahead.",
            "warning",
        )
    return view


def _warn_of_little(example: Example, photo: _Photo, monitor: Monitor) -> None:
    share = (photo.usable & photo.chosen).sum() / max(photo.chosen.sum(), 1)
    pixels = share * example.size[0] * example.size[1] * photo.chosen.mean()
    if share < _LITTLE or (share < _SOME and pixels < _FEW_PIXELS):
        monitor.note(
            f"Only {_percent(share)} of the photo shows the surface well, so the tile will repeat itself. Take it "
            "again from straight ahead and in even light, with the surface filling the picture.",
            "warning",
        )


def prepare(
    example: Example, origin: Origin, settings: PhotoSettings, included: np.ndarray | None, monitor: Monitor
) -> Prepared:
    """The example's own `usable` is the user's mask. Nothing is left out where the mask `included` is true."""
    projection = projection_of_corners(settings.corners, example.size, origin.focal) if settings.corners else None
    is_scene = min(example.size) >= _LEAST_SIDE and max(example.size) <= _MOST_OBLONG * min(example.size)
    is_photo = origin.is_photo and is_scene and min(example.size) >= _LEAST_PHOTO
    evens = settings.even_lighting == "on" or (settings.even_lighting == "auto" and origin.is_photo and origin.is_lit)
    straightens = settings.straighten and is_scene and not (projection or origin.is_final)
    photo, size, lighting, view = _Photo(example, included, projection), example.size, None, None

    faults = find_faults(photo.colour) if is_photo and (evens or straightens or settings.leave_out) else None
    monitor.check()
    if faults and settings.leave_out:
        _leave_out_objects(photo, faults, monitor)
    if evens:
        lighting = _even_light(photo, faults or no_faults(photo.colour), settings, monitor)
    if straightens:
        view = _find_view(photo, faults, origin, settings, monitor)
    if faults and evens and view and view.slant >= _BY_HAND:
        lighting = _even_snapshot(photo, faults, lighting, settings, monitor)
    if lighting and lighting.is_patchy:
        monitor.note(
            "The colour still changes across the photo, which will show as patches. If that is the light, take the "
            "photo again in the shade, or under clouds.",
            "warning",
        )
    monitor.check()

    usable = example.usable
    if (photo.usable != photo.known).any():
        if (whole := masks.without_crumbs(photo.usable) | photo.usable & photo.included).any():
            photo.usable = whole
        _warn_of_little(example, photo, monitor)
        # The user's own mask is applied at its full size, so its small copy must not widen it.
        found = photo.usable | ~ndimage.minimum_filter(photo.known, 3) & ndimage.maximum_filter(photo.usable, 5)
        usable = found if usable is None and (view or projection) else masks.enlarged(found, example.size[::-1])
        usable = usable if example.usable is None else usable & example.usable
    if lighting:
        example = replace(example, maps=example.maps | {"basecolor": even_out(example.colour, lighting)})
    if projection := projection_of_view(view, photo.usable, example.size) if view else projection:
        example = flatten(example, projection, usable)
        if not view:
            monitor.note(f"Straightened the picture to {example.size[0]}×{example.size[1]}.")
    else:
        example = replace(example, usable=usable)
    return Prepared(example, size, projection, None if photo.usable.all() else ~photo.usable)
