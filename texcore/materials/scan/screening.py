"""Telling the photos that can be used from those that cannot, and saying how to take those again."""

from pathlib import Path

import numpy as np

from texcore.errors import InputError
from texcore.images.colour import srgb_to_linear
from texcore.limits import MAX_SCAN_PHOTOS, MIN_SCAN_PHOTOS, MIN_SCAN_SIDE
from texcore.materials.scan.alignment import align
from texcore.materials.scan.evidence import Falloff, Response
from texcore.materials.scan.lamps import Lamps
from texcore.materials.scan.matching import one_surface
from texcore.materials.scan.patches import Patches, spectra, waves
from texcore.materials.scan.photo import CLIPPED, WHITE, Photo
from texcore.progress import Monitor, Report

_LEAST_OVERLAP = 0.2
_BLACK, _BURNT = 0.06, 0.6
"""A photo is too dark if its brighter parts are below the first sRGB value, and too bright if that share clips."""
_PARTLY_BURNT = 0.1
"""A photo gets a warning if more than this share of it clips in some channel. Highlights alone take less."""
_SHARPNESS_UNIT = 1500
"""Blur is judged at up to this many pixels along the longer side. Finer detail than that is often only noise."""
_SHARPNESS_BANDS = (0.02, 0.05, 0.1, 0.18, 0.3)
_BLURRED, _SHAKEN = 0.2, 0.08
"""The share of the other photos' fine detail below which one is blurred: in all directions, and in its worst."""
_RAMP = 0.12
"""How far the fall-off differs between photos whose lamp has moved, as a logarithm over one length."""
_DIRECTED = 0.18
"""How far the response then differs from one direction to the next."""
_HUE = 0.45
"""How far white balance moves the logarithm of a colour channel."""
_ONE_SIDE, _LOPSIDED = 215, 175
"""The widest gap between lamps, in degrees, beyond which a scan is refused, and beyond which it gets a warning."""
_IN_LINE = 0.2
"""Lamps lie in one line if they spread across it less than this share of how they spread along it."""
_SIDES = ("right", "bottom right", "bottom", "bottom left", "left", "top left", "top", "top right")
_ALL_ROUND = "Keep the camera still, and carry the lamp all the way round the surface."


def _names(paths: list[Path]) -> str:
    names = [path.name for path in paths]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def check_count(folder: Path, paths: list[Path]) -> None:
    if len(paths) < MIN_SCAN_PHOTOS:
        held = f"only {_names(paths)}" if paths else "no pictures"
        raise InputError(
            f"{folder} holds {held}, and a scan needs {MIN_SCAN_PHOTOS} to {MAX_SCAN_PHOTOS} photos. "
            "Take six or eight, each with the lamp on another side."
        )
    if len(paths) > MAX_SCAN_PHOTOS:
        raise InputError(
            f"{folder} holds {len(paths)} pictures, and a scan takes at most {MAX_SCAN_PHOTOS}. Keep some that are "
            f"lit from all round, and move the rest, such as {paths[-1].name}, to another folder."
        )


def _exposure_fault(photo: Photo) -> str | None:
    if min(photo.size) < MIN_SCAN_SIDE:
        return f"is only {photo.size[0]}×{photo.size[1]} pixels. Use the photo as the camera saved it"
    values = photo.levels[-1] / WHITE
    if np.quantile(values.max(2), 0.9) < _BLACK:
        return "is nearly black. Take it again with the lamp shining on the surface"
    if (values.min(2) > 0.98).mean() > _BURNT:
        return "is burnt out to white. Take it again with the lamp further away"
    return None


def _warn_of_clipping(photos: list[Photo], monitor: Monitor) -> None:
    def clipped(photo: Photo) -> float:
        step = max(photo.size) // 500 + 1
        return float((srgb_to_linear(photo.levels[0][::step, ::step].max(2) / WHITE) > CLIPPED).mean())

    if burnt := {photo.path: share for photo in photos if (share := clipped(photo)) > _PARTLY_BURNT}:
        monitor.note(
            f"Up to {max(burnt.values()):.0%} of {_names(list(burnt))} is burnt out, so the relief and the colour may "
            "be wrong there. Lower the camera's exposure, and take the photos again.",
            "warning",
        )


def _blurred(photos: list[Photo]) -> list[Photo]:
    """Those that lack fine detail which the others have. Dividing by the coarse detail allows for a weaker lamp."""
    unit = photos[0].unit / 2 ** max(np.ceil(np.log2(photos[0].unit / _SHARPNESS_UNIT)), 0)
    patches = Patches.cut(photos, photos[0].extent, unit, 64, 6)
    whole = patches.whole.all(1)
    if not whole.any():
        return []
    power = np.square(np.abs(spectra(np.log(patches.grey[whole])))).mean(0)
    bins = np.array([power[:, members].sum(1) for members in waves(64).bins(4, _SHARPNESS_BANDS)]) + 1e-9
    bins = bins.reshape(-1, 4, len(photos))

    def kept(energy: np.ndarray) -> np.ndarray:
        share = energy / np.median(energy, -1, keepdims=True)
        return (share[1:] / share[0].clip(max=1)).min(0)

    blurred = (kept(bins.sum(1)) < _BLURRED) | (kept(bins).min(0) < _SHAKEN)
    return [photo for photo, is_blurred in zip(photos, blurred, strict=True) if is_blurred]


def _share_a_scale(photos: list[Photo]) -> None:
    """A picture of another shape is a crop, as a scanner makes them. One of the same shape may have been resized."""
    shape = sorted(photos[0].extent)
    for photo in photos[1:]:
        if not np.allclose(sorted(photo.extent), shape, atol=0.002) or 0.8 < photo.unit / photos[0].unit < 1.25:
            photo.unit = photos[0].unit


def usable_photos(folder: Path, photos: list[Photo], monitor: Monitor, report: Report) -> tuple[Photo, list[Photo]]:
    """The photo whose frame the scan takes, and the aligned photos to solve. Raises `InputError`."""
    faults = {photo.path: fault for photo in photos if (fault := _exposure_fault(photo))}
    exposed = [photo for photo in photos if photo.path not in faults]

    def check() -> None:
        if len(photos) - len(faults) < MIN_SCAN_PHOTOS or 3 * len(faults) > len(photos):
            told = " ".join(f"{path.name} {fault}." for path, fault in faults.items())
            raise InputError(f"{folder} has too few good photos for a scan. {told}")

    check()
    _share_a_scale(exposed)
    if not (alike := one_surface(exposed)):
        raise InputError(
            f"{_names([photo.path for photo in exposed])} in {folder} do not show the same surface from the same "
            "place. Give each surface its own folder, and keep the camera still while you move the lamp."
        )
    other = "shows something else than the other photos, or is badly blurred. Remove it, or take it again"
    faults |= {photo.path: other for photo in exposed if photo not in alike}
    check()
    align(alike, report)
    faults |= dict.fromkeys(
        (photo.path for photo in _blurred(alike)), "is blurred. Take it again with the camera at rest"
    )
    check()
    for path, fault in faults.items():
        monitor.note(f"Left out {path.name}, which {fault}.", "notice")
    if alike[0] is not photos[0]:
        monitor.note(f"The maps are in register with {alike[0].path.name}.", "notice")
    kept = [photo for photo in alike if photo.path not in faults]
    _warn_of_clipping(kept, monitor)
    return alike[0], kept


def overlap_enough(photos: list[Photo], extent: tuple[float, float]) -> bool:
    return bool(Falloff.of(photos, extent).share >= _LEAST_OVERLAP)


def light_moves(falloff: Falloff, response: Response) -> bool:
    """Whether the photos differ as other lamps make them differ, and not as copies, noise or other colours do."""
    brightness = np.log(falloff.light.mean(2))
    places = falloff.places - falloff.places.mean(0)
    ramps = np.linalg.lstsq(places, brightness - brightness.mean(0), rcond=None)[0]
    if np.sqrt(ramps.var(1).sum()) > _RAMP:
        return True
    weights = response.strength / (response.strength + 0.02)
    by_sector = np.einsum("ps,psj,psk->sjk", weights, response.contrast, response.contrast) / len(weights)
    return bool(np.sqrt(by_sector.var(0).sum()) > _DIRECTED)


def is_scan(paths: list[Path]) -> bool:
    """Whether most of the first few of these pictures show one surface under a lamp that moves."""
    try:
        photos = [Photo.read(path, longest=640) for path in paths[:5]]
    except InputError:
        return False
    photos = [photo for photo in photos if not _exposure_fault(photo)]
    hues = np.log([photo.levels[-1].mean((0, 1)) + 1 for photo in photos]).reshape(-1, 3)
    hues -= hues.mean(1, keepdims=True)
    if len(photos) < 2 or np.median(np.ptp(hues[:, None] - hues, axis=2).max(1)) > _HUE:
        return False
    _share_a_scale(photos)
    if len(photos := one_surface(photos)) < 2:
        return False
    align(photos, lambda share: None)
    extent = photos[0].extent
    return overlap_enough(photos, extent) and light_moves(Falloff.of(photos, extent), Response.of(photos, extent))


def evidence_of(folder: Path, photos: list[Photo], extent: tuple[float, float]) -> tuple[Falloff, Response]:
    """Raises `InputError` if the photos cannot show where their lamps were."""
    if not overlap_enough(photos, extent):
        furthest = max(photos, key=lambda photo: float(np.hypot(*photo.warp[0])))
        raise InputError(
            f"The photos in {folder} have too little in common: {furthest.path.name} is far off to one side. Rest the "
            "camera on something, and take them again."
        )
    falloff, response = Falloff.of(photos, extent), Response.of(photos, extent)
    if not light_moves(falloff, response):
        raise InputError(
            f"The light is the same in {photos[0].path.name} and the other photos in {folder}. Turn the camera's flash "
            f"off, and dim the room. {_ALL_ROUND}"
        )
    return falloff, response


def check_sides(folder: Path, photos: list[Photo], lamps: Lamps, monitor: Monitor) -> None:
    """Raise `InputError` if the lamps leave one direction of slope unseen."""
    sideways = lamps.at(np.zeros((1, 2))).lamp[0, :, :2]
    reach = np.hypot(*sideways.T)
    angles = np.sort(np.degrees(np.arctan2(*sideways[reach > 0.3 * np.median(reach)].T[::-1])))
    gaps = np.diff(angles, append=angles[0] + 360)
    dark = angles[gaps.argmax()] + gaps.max() / 2
    lit, unlit = (_SIDES[round(angle / 45) % 8] for angle in (dark + 180, dark))
    span = f"{photos[0].path.name} to {photos[-1].path.name} in {folder}"
    # Without fall-off only the relief shows the sides, and a faint one may show them wrongly.
    if gaps.max() > _ONE_SIDE and lamps.are_near:
        raise InputError(f"{span} are all lit from the {lit}. Add photos that are lit from the {unlit}. {_ALL_ROUND}")
    along, across = np.linalg.svd(sideways - sideways.mean(0), compute_uv=False)
    if across < _IN_LINE * along and gaps.max() <= _ONE_SIDE:
        raise InputError(f"{span} are lit from only two sides. Add photos that are lit from the {unlit}. {_ALL_ROUND}")
    if gaps.max() > _LOPSIDED:
        monitor.note(
            f"None of {span} seems lit from the {unlit}, so the relief is less sure. Add some that are.", "warning"
        )
