"""From what a file says about its colours to the conversion that makes them sRGB."""

import numpy as np

from texcore.images import colour
from texcore.images.colour import Conversion
from texcore.images.stored import Stored
from texcore.progress import Note

_CICP_PRIMARIES = {9: ("Rec. 2020", colour.REC2020), 12: ("Display P3", colour.DISPLAY_P3)}


def _pq(pixels: np.ndarray) -> np.ndarray:
    """ITU-R BT.2100, table 4, with diffuse white at BT.2408's 203 cd/m²."""
    root = pixels ** (1 / 78.84375)
    return (np.maximum(root - 0.8359375, 0) / (18.8515625 - 18.6875 * root)) ** (1 / 0.1593017578125) * (10000 / 203)


def _hlg(pixels: np.ndarray) -> np.ndarray:
    """ITU-R BT.2100, table 5, with diffuse white at a signal of 0.75."""
    upper = (np.exp((pixels - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(pixels <= 0.5, pixels**2 / 3, upper) / 0.26496256


_CICP_CURVES: dict[int, tuple[str, Conversion]] = {8: ("linear", np.asarray), 16: ("PQ", _pq), 18: ("HLG", _hlg)}


def inks_to_rgb(inks: np.ndarray) -> np.ndarray:
    return (1 - inks[..., :3]) * (1 - inks[..., 3:])


def _converted(space: str) -> Note:
    return Note(f"Converted from {space} to sRGB.", "routine")


def choose_conversion(stored: Stored) -> tuple[Conversion | None, list[str]]:
    """The function from the file's numbers to sRGB (None if they are sRGB), and what to tell the user of it."""
    channels = stored.samples.shape[2]
    notes: list[str] = []
    if stored.icc:
        from texcore.images import icc

        try:
            convert = icc.conversion(stored.icc, channels, stored.bits)
        except ValueError as error:
            notes.append(Note(f"Ignored the colour profile, because {error}.", "warning"))
        else:
            if convert:
                return convert, [_converted(f"the colour profile {icc.describe(stored.icc)}")]
            if not stored.linear:
                return None, []
    if channels == 4:
        return inks_to_rgb, [*notes, "Converted from CMYK without a profile, so the colours are approximate."]
    if stored.linear:
        return _from_linear(stored, notes)
    if stored.cicp:
        space, primaries = _CICP_PRIMARIES.get(stored.cicp[0], ("", colour.REC709))
        curve_name, curve = _CICP_CURVES.get(stored.cicp[1], ("", colour.srgb_to_linear))
        if space or curve_name:
            name = f"{space} {curve_name}".strip()
            return _through(curve, primaries, channels), [*notes, _converted(name)]
    elif gamma := stored.gamma:
        if abs(gamma - 1) < 0.01:
            # On a texture this tag says "leave these numbers alone" about as often as "linear light".
            notes.append("The PNG is marked with gamma 1.0, but was taken as sRGB, as Blender takes it.")
        elif abs(gamma - 2.2) > 0.05 and 0.1 < gamma < 10:
            notes.append(_converted(f"gamma {gamma:.2f}"))
            return _through(lambda pixels: pixels**gamma, colour.REC709, channels), notes
    return None, notes


def _from_linear(stored: Stored, notes: list[str]) -> tuple[Conversion, list[str]]:
    notes.append(Note("Took the floating-point values as linear light, and encoded them as sRGB.", "routine"))
    if stored.primaries and not np.allclose(stored.primaries, colour.REC709, atol=2e-3):
        try:
            with np.errstate(all="ignore"):
                convert = _through(np.asarray, stored.primaries, stored.samples.shape[2])
            return convert, [*notes, Note("Converted the file's primaries to sRGB's.", "routine")]
        except ValueError:
            notes.append(Note("Ignored the file's primaries, because they describe no colour space.", "warning"))
    return colour.linear_to_srgb, notes


def _through(curve: Conversion, primaries: colour.Chromaticities, channels: int) -> Conversion:
    matrix = colour.to_rec709(primaries) if channels == 3 else np.ones((1, 1), np.float32)
    if not np.isfinite(matrix).all():
        raise ValueError("degenerate primaries")
    return lambda pixels: colour.linear_to_srgb(curve(pixels) @ matrix.T)
