"""A trained style, as `texcore.load` returns it."""

from typing import Any

import numpy as np

from texcore.errors import InputError, ModelError
from texcore.networks.device import choose_device, device_of
from texcore.networks.interfaces import Stylizer
from texcore.networks.model_file import Model
from texcore.settings import PaintSettings, ShotSettings
from texcore.stylization.frame.reading import Frame
from texcore.stylization.painter import Painter
from texcore.threads import one_thread_pool


class Style:
    def __init__(self, model: Model) -> None:
        if not isinstance(model.network, Stylizer):
            raise ModelError(
                f"That is a {model.info.kind} model, not a style. Train one with train-style, or name a ready style."
            )
        self.model, self.info, self.network = model, model.info, model.network

    @one_thread_pool()
    def stylize(self, pixels: np.ndarray, **settings: Any) -> np.ndarray:
        """Paint sRGB `pixels`: (H, W), (H, W, 3), or (H, W, 4) with straight alpha; floats in 0..1, uint8 or uint16.

        `settings` are those of `PaintSettings`. The result is float32 (H, W, 3), or (H, W, 4) with the same alpha.
        """
        chosen = PaintSettings.checked(**settings)
        if chosen.device != "auto" and choose_device(chosen.device).type != device_of(self.network).type:
            raise InputError(f"This style is loaded on another device. Load it with device={chosen.device!r}.")
        return Painter(self.network, ShotSettings(**chosen.model_dump())).paint(_as_frame(np.asarray(pixels)))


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
