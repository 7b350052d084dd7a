"""Each pixel's normal and colour from its brightness under known lamps: photometric stereo (Woodham 1980).

The surface is Lambert's with a GGX sheen (Walter 2007), lit by the lamp and by the room. Each pixel is solved by
reweighted least squares, in which a photo counts for little where it is in shadow, in a highlight or just different.
"""

from dataclasses import dataclass

import numpy as np

from texcore.compute.compiled import compiled, kernel
from texcore.materials.scan.photo import CLIPPED

LAMP, HALF, ROOM, SLANT, GAIN, STRENGTH, LIGHT_PLANES = 0, 3, 6, 7, 9, 12, 13
"""Where each quantity starts in `Scene.light`."""
OCCLUSION, ROUGHNESS, SLOPE, VISIBLE = 0, 1, 2, 4
"""Where each quantity starts in `Scene.surface`."""

_ROUNDS = 5
_TOLERANCE = 0.07
"""How far a photo may differ from the model, as a share of the pixel's brightness, before it counts half."""
_NOISE = 0.003
"""In linear light. It is added to that difference, for dark pixels."""
_BURNT = 0.001
"""What a clipped value counts for, beside a sound one. It decides only where nothing else is known."""
_MORE_CLIPS = 1
"""A channel is used for the normal unless it clips in over this many more photos than another channel does."""
_SHEEN_ERROR = 0.4
"""The share of a highlight that the model is taken to get wrong."""
_SHARPEST = 20.0
"""The most by which a highlight is taken to change with the normal, where the lamp's own light has about 1."""
_SHADOW = (0.1, 0.45)
"""The shares of the lamp's usual light below which a pixel is in shadow, and above which it is lit."""
_STIFFNESS, _LONE_STIFFNESS = 0.004, 0.1
"""How firmly a normal is held to that of the height, where one good photo has 1. The second is for three or fewer."""
_INERTIA = 0.02
"""How firmly a normal is held to that of the round before."""
_STEEPEST = 0.15
"""The least z of a normal."""


@dataclass(frozen=True)
class Scene:
    """All that is known before a pixel is solved. Both arrays are float32, cover the scan, and are interpolated."""

    light: np.ndarray
    """(h, w, LIGHT_PLANES, photos), with its outer samples on the scan's edges. The first three quantities are those of
    `Lighting`, over its `flat`. SLANT is the room light's sideways part, and STRENGTH the length of LAMP. GAIN turns a
    photo's red, green and blue into the colour that a flat surface would have."""
    surface: np.ndarray
    """(h, w, VISIBLE + photos), as pixels: the occlusion, the roughness, the height's slope in x and y, and how likely
    each lamp is to reach the place."""
    sheen: float
    """A quarter of the reflectance at normal incidence, on the scale of the colour."""
    roughness: float
    """The whole surface's. That in `surface` is added to it."""


@dataclass(frozen=True)
class Solution:
    colour: np.ndarray
    """(H, W, 3), linear."""
    normal: np.ndarray
    """(H, W, 3), with y downwards."""
    misfit: np.ndarray
    """(H, W): the robust cost of what the model leaves unexplained."""
    photos: np.ndarray
    """(H, W, 7, photos), or empty: what the model expects in red, green and blue, then what was seen, and how far that
    was trusted. Both are in the units of the colour."""


def solve(
    light: np.ndarray,
    inside: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    scene: Scene,
    explain: bool = False,
    like: Solution | None = None,
) -> Solution:
    """`light` is (photos, H, W, 3). `x` and `y` place its columns and rows in the scan, from 0 to 1.

    `like` is an explained solution to start from, whose trust is kept. The answer then changes smoothly with the scene.
    """
    count, height, width = inside.shape
    shapes = (height, width, 3), (height, width, 3), (height, width), (height * explain, width, 7, count)
    found = [array.copy() for array in vars(like).values()] if like else [np.empty(one, np.float32) for one in shapes]
    gloss = np.array([scene.sheen, scene.roughness], np.float32)
    _solve(light, inside, x, y, scene.light, scene.surface, gloss, like is not None, *found)
    return Solution(*found)


@compiled(fastmath=True, inline="always")
def _between(samples: np.ndarray, at: float, out: np.ndarray) -> None:
    """Interpolate (n, m) along its first axis."""
    at = min(max(at, 0.0), len(samples) - 1.0)
    first = np.uint32(at)
    second, share = np.uint32(min(int(at) + 1, len(samples) - 1)), np.float32(at - first)
    for index in range(len(out)):
        out[index] = samples[first, index] + share * (samples[second, index] - samples[first, index])


@kernel
def _solve(
    light: np.ndarray,
    inside: np.ndarray,
    xs: np.ndarray,
    ys: np.ndarray,
    lights: np.ndarray,
    surfaces: np.ndarray,
    gloss: np.ndarray,
    resume: bool,
    colour: np.ndarray,
    normal: np.ndarray,
    misfit: np.ndarray,
    explained: np.ndarray,
) -> None:
    f, count, sheen = np.float32, len(light), gloss[0]
    light_row, surface_row = np.empty_like(lights[0]), np.empty_like(surfaces[0])
    light_columns = light_row.reshape(len(light_row), -1)
    here, surface = np.empty((LIGHT_PLANES, count), f), np.empty(surfaces.shape[2], f)
    all_here = here.reshape(-1)
    seen, grey, sound = np.empty((3, count), f), np.empty(count, f), np.empty(count, f)
    shading, glint, trust = np.empty(count, f), np.empty(count, f), np.empty(count, f)
    clips, share = np.empty(3, np.int32), np.empty(3, f)
    for row in range(len(ys)):
        _between(lights.reshape(len(lights), -1), ys[row] * (len(lights) - 1), light_row.reshape(-1))
        _between(surfaces.reshape(len(surfaces), -1), ys[row] * len(surfaces) - 0.5, surface_row.reshape(-1))
        for column in range(len(xs)):
            _between(light_columns, xs[column] * (len(light_row) - 1), all_here)
            _between(surface_row, xs[column] * len(surface_row) - 0.5, surface)
            for c in range(3):
                clips[c] = 0
                for k in range(count):
                    clips[c] += light[k, row, column, c] > f(CLIPPED)
            most = min(clips[0], clips[1], clips[2]) + _MORE_CLIPS
            each = f(1) / (f(clips[0] <= most) + f(clips[1] <= most) + f(clips[2] <= most))
            for c in range(3):
                share[c] = each * f(clips[c] <= most)
            total, weights, reaching = f(0), f(1e-9), 0
            for k in range(count):
                brightest, reaching = f(0), reaching + inside[k, row, column]
                for c in range(3):
                    brightest = max(brightest, light[k, row, column, c] * f(share[c] > 0))
                    seen[c, k] = light[k, row, column, c] * here[GAIN + c, k]
                grey[k] = seen[0, k] * share[0] + seen[1, k] * share[1] + seen[2, k] * share[2]
                sound[k] = f(inside[k, row, column]) * (f(_BURNT) if brightest > f(CLIPPED) else f(1))
                weight = sound[k] * (f(0.05) + surface[VISIBLE + k])
                total, weights = total + weight * grey[k], weights + weight
            albedo, occlusion, alpha = total / weights, surface[OCCLUSION], (gloss[1] + surface[ROUGHNESS]) ** 2
            slope_x, slope_y = surface[SLOPE], surface[SLOPE + 1]
            z = f(1) / np.sqrt(f(1) + slope_x**2 + slope_y**2)
            x, y = -slope_x * z, -slope_y * z
            stiff = f(_STIFFNESS) if reaching > 3 else f(_LONE_STIFFNESS)
            tolerance, cost = f(_TOLERANCE) * albedo + f(_NOISE), f(0)
            if resume:
                x, y, z = normal[row, column, 0], normal[row, column, 1], normal[row, column, 2]
                albedo = f(0)
                for c in range(3):
                    albedo += colour[row, column, c] * share[c]

            for step in range(_ROUNDS - 2 if resume else 0, _ROUNDS + 1):
                # The normal equations for albedo × normal, which start with the pull towards the height's normal.
                xx, xy, xz, yy, yz = stiff, f(0), stiff * slope_x, stiff, stiff * slope_y
                zz = stiff * (slope_x**2 + slope_y**2) + f(1e-6)
                # A little inertia keeps a sharp highlight from throwing the normal back and forth.
                inertia = f(_INERTIA) * f(1 if resume else step)
                xx, yy, zz = xx + inertia, yy + inertia, zz + inertia
                right_x, right_y, right_z, cost = inertia * albedo * x, inertia * albedo * y, inertia * albedo * z, f(0)
                # The first guess is rough, so outliers are told by a tolerance that narrows.
                narrow = f(1) / (tolerance * f(1 + 6 * 0.25**step))
                per_albedo = f(1) / (albedo + f(1e-5))
                for k in range(count):
                    lamp_x, lamp_y, lamp_z = here[LAMP, k], here[LAMP + 1, k], here[LAMP + 2, k]
                    half_x, half_y, half_z = here[HALF, k], here[HALF + 1, k], here[HALF + 2, k]
                    facing = max(x * lamp_x + y * lamp_y + z * lamp_z, f(0))
                    mirror = x * half_x + y * half_y + z * half_z
                    spread = f(1) / (mirror**2 * (alpha**2 - f(1)) + f(1))
                    masking = facing / (facing + f(0.5) * alpha * (here[STRENGTH, k] - facing) + f(1e-6))
                    glint[k] = sheen * here[STRENGTH, k] * (alpha * spread) ** 2 * masking / max(z, f(0.5))
                    room = here[ROOM, k] * occlusion
                    shading[k] = facing + room + (x * here[SLANT, k] + y * here[SLANT + 1, k]) * occlusion
                    # What is no brighter than the room makes it lies in shadow, whatever casts that.
                    lit = (grey[k] * per_albedo - room) / (lamp_z + f(0.02))
                    lit = min(max((lit - f(_SHADOW[0])) * f(1 / (_SHADOW[1] - _SHADOW[0])), f(0.02)), f(1))
                    error = (grey[k] - glint[k] - albedo * shading[k]) * narrow
                    weight = sound[k] * lit * (f(0.05) + surface[VISIBLE + k])
                    cost += weight * error**2 / (f(4) + error**2)
                    doubt = f(_SHEEN_ERROR) * glint[k] / tolerance
                    weight /= f(1) + doubt**2 + error**2 * (f(1) if error < 0 else f(0.5))
                    trust[k] = weight = explained[row, column, 6, k] if resume else weight
                    # The sheen changes with the normal too, which is taken to first order.
                    turn = glint[k] * f(4) * (f(1) - alpha**2) * mirror * spread * per_albedo
                    turn = min(turn, f(_SHARPEST))
                    along = room - turn * mirror
                    row_x = lamp_x + here[SLANT, k] * occlusion + along * x + turn * half_x
                    row_y = lamp_y + here[SLANT + 1, k] * occlusion + along * y + turn * half_y
                    row_z = lamp_z + along * z + turn * half_z
                    matte = weight * (grey[k] - glint[k])
                    xx, xy, xz = xx + weight * row_x**2, xy + weight * row_x * row_y, xz + weight * row_x * row_z
                    yy, yz, zz = yy + weight * row_y**2, yz + weight * row_y * row_z, zz + weight * row_z**2
                    right_x, right_y = right_x + matte * row_x, right_y + matte * row_y
                    right_z += matte * row_z
                if step == _ROUNDS:
                    break
                a, b, c = yy * zz - yz**2, xz * yz - xy * zz, xy * yz - xz * yy
                d, e, g = xx * zz - xz**2, xy * xz - xx * yz, xx * yy - xy**2
                scale = f(1) / max(xx * a + xy * b + xz * c, f(1e-15))
                x = (a * right_x + b * right_y + c * right_z) * scale
                y = (b * right_x + d * right_y + e * right_z) * scale
                z = max((c * right_x + e * right_y + g * right_z) * scale, f(0.3) * albedo * z + f(1e-7))
                z = max(z, f(_STEEPEST) * np.sqrt(x**2 + y**2))
                albedo = np.sqrt(x**2 + y**2 + z**2)
                x, y, z = x / albedo, y / albedo, z / albedo

            for channel in range(3):
                total, weights = f(0), f(1e-12)
                for k in range(count):
                    weight = trust[k] * max(shading[k], f(0.05))
                    if share[channel] == 0 and light[k, row, column, channel] > f(CLIPPED):
                        weight *= f(_BURNT)
                    total += weight * (seen[channel, k] - glint[k])
                    weights += weight * max(shading[k], f(0.05))
                colour[row, column, channel] = max(total / weights, f(0))
            normal[row, column, 0], normal[row, column, 1], normal[row, column, 2] = x, y, z
            misfit[row, column] = cost
            if len(explained):
                for k in range(count):
                    for channel in range(3):
                        expected = colour[row, column, channel] * shading[k] + glint[k]
                        explained[row, column, channel, k] = expected
                        # A clipped value says only that the light was at least as bright.
                        least = expected if light[k, row, column, channel] > f(CLIPPED) else f(0)
                        explained[row, column, 3 + channel, k] = max(seen[channel, k], least)
                    explained[row, column, 6, k] = trust[k]
