"""A file's channels -> a map in the conventions of `Example`."""

from dataclasses import dataclass, field

import numpy as np

from texcore.conventions import LABPBR_METAL, Convention
from texcore.errors import InputError
from texcore.images.dequantise import dequantise, is_quantised
from texcore.images.read import Picture
from texcore.materials.maps.surface import green_agreement
from texcore.materials.sets.traits import Traits, rebuilt_z
from texcore.progress import Note

CHANNEL_NAMES = ("red", "green", "blue", "alpha")
_ASSUMED = " (assumed: set --normal-format if not)"
_SURE = 0.3
"""The `green_agreement` beyond which a normal map's own slopes settle its convention."""


@dataclass
class Taken:
    pixels: np.ndarray
    bits: int
    channels: tuple[int, ...]
    """Those of the file that went into it."""
    remarks: list[str] = field(default_factory=list)


def _grey(picture: Picture, traits: Traits, remarks: list[str]) -> np.ndarray:
    pixels = picture.pixels
    if traits.is_empty(1) and traits.is_empty(2) and not traits.is_empty(0):
        return pixels[..., 0]  # Some exporters fill only red.
    if np.abs(traits.rgb - traits.rgb[..., 1:2]).mean() <= 0.02:
        return pixels[..., 1]
    remarks.append("as the mean of its channels, because it is not grey")
    return pixels.mean(2)


def take_scalar(
    picture: Picture, traits: Traits, content: str, channels: tuple[int, ...], lossy: bool, labpbr: bool = False
) -> Taken:
    """`content` is a key of `MAPS`. With `lossy`, the file's values are a level or so from those that were saved."""
    remarks: list[str] = []
    bits = min(picture.bits, 16)
    if len(channels) > 1:
        values = _grey(picture, traits, remarks)
    else:
        values = picture.pixels[..., channels[0]] if channels[0] < 3 or picture.alpha is None else picture.alpha
        remarks.append(f"from {CHANNEL_NAMES[channels[0]]}")
    if content == "gloss":
        values = 1 - values
        remarks.append("inverted from gloss")
    elif content == "metallic" and labpbr:
        values = (values > (LABPBR_METAL - 0.5) / 255).astype(np.float32)
        remarks.append(f"where it is {LABPBR_METAL} or more")
    elif content in ("height", "bump"):
        low, high = float(values.min()), float(values.max())
        if low < -1e-3 or high > 1 + 1e-3:
            values = (values.astype(np.float64) - low) / (high - low) if high > low else np.full_like(values, 0.5)
            remarks.append(f"scaled from {low:.4g}..{high:.4g} to 0..1")
        elif is_quantised(values):
            values, bits = dequantise(values, lossy), 16
            remarks.append("with its 8-bit steps smoothed")
    return Taken(values.clip(0, 1).astype(np.float32, copy=False)[..., None], bits, channels, remarks)


def _from_two(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.stack([x, y, rebuilt_z(x, y)], -1)


def _vectors(picture: Picture, traits: Traits, channels: tuple[int, ...], alpha_is_free: bool, shown: str) -> Taken:
    pixels, bits = picture.pixels, min(picture.bits, 16)
    if alpha_is_free and traits.x_is_in_alpha and picture.alpha is not None:
        normals = _from_two(picture.alpha, pixels[..., 1])
        # A grey picture with alpha may hold either first. Only the right way round describes a surface.
        if traits.is_grey and abs(green_agreement(normals[..., [1, 0, 2]])) > abs(green_agreement(normals)) + _SURE:
            return Taken(normals[..., [1, 0, 2]], bits, (0, 1, 2, 3), ["with X from grey, Y from alpha and Z rebuilt"])
        return Taken(normals, bits, (0, 1, 2, 3), ["with X from alpha, Y from green and Z rebuilt"])
    if traits.is_grey and (traits.varies(1) or len(channels) == 3):
        raise InputError(
            f"{shown} is grey, so it is no normal map. If it is a bump map, end its name in _bump, or say so with "
            "--take FILE=height."
        )
    if picture.bits == 32 and traits.rgb[..., :2].mean() < 0.25:
        pixels = (pixels / 2 + 0.5).clip(0, 1)
        if not traits.varies(2):
            pixels = _from_two(pixels[..., 0], pixels[..., 1])
        return Taken(pixels, bits, channels, ["from signed values"])
    pixels = pixels.clip(0, 1)
    for z, order in ((0, [2, 1, 0]), (1, [0, 2, 1])):
        if len(channels) == 3 and traits.points_along(z):
            return Taken(pixels[..., order], bits, channels, [f"with {CHANNEL_NAMES[z]} and blue swapped back"])
    if len(channels) == 2 or traits.blue_is_another_map:
        return Taken(_from_two(pixels[..., 0], pixels[..., 1]), bits, (0, 1), ["from red and green, with Z rebuilt"])
    sideways = np.hypot(traits.rgb[..., 0] * 2 - 1, traits.rgb[..., 1] * 2 - 1)
    if traits.rgb[..., 2].max() < 0.1 or (traits.blue_is_filler and 0.15 < sideways.max() < 1.02):
        return Taken(_from_two(pixels[..., 0], pixels[..., 1]), bits, channels, ["with its missing blue rebuilt"])
    means = traits.rgb.mean((0, 1))
    if np.abs(means[:2] - 0.5).max() > 0.15 or means[2] < 0.65:
        warning = "although it does not point out of the surface (check that it is in tangent space, and linear)"
        return Taken(pixels, bits, channels, [Note(warning, "warning")])
    return Taken(pixels, bits, channels)


def take_normal(
    picture: Picture,
    traits: Traits,
    channels: tuple[int, ...],
    alpha_is_free: bool,
    conventions: tuple[Convention | None, Convention | None],
    shown: str,
) -> Taken:
    """`conventions` are the one that was stated, and the one to assume if the map's slopes do not show it."""
    taken = _vectors(picture, traits, channels, alpha_is_free, shown)
    (convention, likely), reason = conventions, ""
    if convention is None:
        agreement = green_agreement(taken.pixels)
        convention, reason = likely or "opengl", _ASSUMED
        if abs(agreement) > _SURE:
            convention, reason = "opengl" if agreement > 0 else "directx", " (judged by its slopes)"
    if convention == "directx":
        taken.pixels[..., 1] = 1 - taken.pixels[..., 1]
    remark = f"converted from DirectX{reason}" if convention == "directx" else f"OpenGL{reason}"
    taken.remarks.append(Note(remark, "notice") if reason == _ASSUMED else remark)
    return taken
