"""A style, as `texcore.load` returns it: a trained model, painted keyframes, or a painting that needs no training."""

import hashlib
from typing import Any

import numpy as np

from texcore.compute.arrays import working_on
from texcore.compute.device import choose_device, device_of
from texcore.compute.threads import one_thread_pool
from texcore.errors import InputError, ModelError
from texcore.networks.interfaces import Stylizer
from texcore.networks.model_file import Model, ModelInfo
from texcore.progress import Monitor
from texcore.settings import PaintSettings, ShotSettings
from texcore.stylization.frame.reading import Frame
from texcore.stylization.keyframes.style import NETWORK, KeyframeStyle
from texcore.stylization.painter import Painter, StyleParts
from texcore.stylization.strokes.brush import StrokeStyle
from texcore.stylization.strokes.painting import Painting, unpack


class Style:
    def __init__(self, model: Model | Painting | KeyframeStyle, info: ModelInfo | None = None) -> None:
        self.keyframes = model if isinstance(model, KeyframeStyle) else None
        self.model: Model | None = None
        self.network: Stylizer | None = None  # None for a painting that was not trained on.
        self.strokes: Painting | None  # None for a model that holds no painting, as those of format 1.
        if isinstance(model, KeyframeStyle):
            self.info, self.strokes = info or ModelInfo(kind="style", network=NETWORK), None
            self.device = device_of(model.manner.network)
            return
        if isinstance(model, Painting):
            self.info, self.strokes, self.device = ModelInfo(kind="style", network="none"), model, model.device
            return
        if not isinstance(model.network, Stylizer):
            raise ModelError(
                f"That is a {model.info.kind} model, not a style. Train one with train-style, or name a ready style."
            )
        self.model, self.info, self.network, self.device = model, model.info, model.network, device_of(model.network)
        try:
            self.strokes = unpack(model.example, self.device)
        except ValueError as error:
            raise ModelError(f"That style's file is damaged: {error}. Copy it again, or train it anew.") from error

    def parts(self, settings: PaintSettings, monitor: Monitor) -> StyleParts:
        """What a painter needs of this style to make the marks that `settings` ask for."""
        if self.keyframes is not None:
            return self.keyframes
        if self.strokes is not None and settings.marks == "painting":
            return StrokeStyle(self.strokes, self.network, self.info.steps)
        if self.network is None:
            raise InputError("A painting has no network until it is trained. Train a style, or set marks to painting.")
        if settings.marks == "painting":
            monitor.note(
                "This style holds no painting, so the network's own picture is shown. For the painting's own strokes, "
                "train it again, or give the painting as the style."
            )
        return self.network

    def digest(self) -> bytes:
        """A hash of everything in the style that affects a picture."""
        digest = hashlib.sha256()
        for tensor in self.network.state_dict().values() if self.network else ():
            digest.update(tensor.cpu().numpy().tobytes())
        if self.keyframes is not None:
            weights = (tensor.cpu().numpy() for tensor in self.keyframes.manner.network.state_dict().values())
            for array in (*weights, *self.keyframes.arrays.values()):
                digest.update(array.tobytes())
        if self.strokes is not None:
            digest.update(ascii(self.strokes.size).encode() + self.strokes.pixels.tobytes())
        return digest.digest()

    @one_thread_pool()
    def stylize(self, pixels: np.ndarray, **settings: Any) -> np.ndarray:
        """Paint sRGB `pixels`: (H, W), (H, W, 3), or (H, W, 4) with straight alpha; floats in 0..1, uint8 or uint16.

        `settings` are those of `PaintSettings`. The result is float32 (H, W, 3), or (H, W, 4) if `pixels` has alpha.
        """
        chosen = PaintSettings.checked(**settings)
        if chosen.device != "auto" and choose_device(chosen.device).type != self.device.type:
            raise InputError(f"This style is loaded on another device. Load it with device={chosen.device!r}.")
        painter = Painter(self.parts(chosen, Monitor()), ShotSettings(**chosen.model_dump()))
        with working_on(self.device):
            return painter.paint(_as_frame(np.asarray(pixels)))


def _as_frame(pixels: np.ndarray) -> Frame:
    if pixels.ndim not in (2, 3) or not pixels.size or np.atleast_3d(pixels).shape[2] not in (1, 3, 4):
        raise InputError(f"An array of shape {pixels.shape} is not a picture. Give (H, W), (H, W, 3) or (H, W, 4).")
    if pixels.dtype.kind != "f" and pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"Pixels of type {pixels.dtype} have no known range. Give floats in 0..1, uint8 or uint16.")
    white = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    values = np.nan_to_num(np.divide(np.atleast_3d(pixels), white, dtype=np.float32), copy=False)
    np.clip(values, 0, 1, out=values)
    if values.shape[2] == 1:
        return Frame(values.repeat(3, 2))
    return Frame(values[..., :3], values[..., 3] if values.shape[2] == 4 else None)
