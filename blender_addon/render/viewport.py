"""Reading a 3D view's picture, and drawing a picture over it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np

_MOST_PIXELS = 1280 * 720
_LEVELS = np.linspace(0, 1, 256, dtype=np.float32)
_LIGHT = np.where(_LEVELS <= 0.04045, _LEVELS / 12.92, ((_LEVELS + 0.055) / 1.055) ** 2.4)


@dataclass(frozen=True)
class Viewport:
    """It is valid only until Blender next handles events."""

    window: bpy.types.Window
    space: bpy.types.SpaceView3D
    region: bpy.types.Region

    @property
    def placing(self) -> tuple[Any, ...]:
        """Changes whenever the view does."""
        matrix = tuple(round(value, 5) for row in self.region.data.perspective_matrix for value in row)
        return self.region.as_pointer(), self.region.width, self.region.height, self.space.shading.type, matrix

    def capture(self) -> bytes:
        """As a PPM, without overlays."""
        import gpu

        region, space, view = self.region, self.space, self.region.data
        scale = min(1.0, math.sqrt(_MOST_PIXELS / (region.width * region.height)))
        width, height = max(16, round(region.width * scale)), max(16, round(region.height * scale))
        screen, overlays = gpu.types.GPUOffScreen(width, height), space.overlay.show_overlays
        space.overlay.show_overlays = False
        try:
            scene, layer = self.window.scene, self.window.view_layer
            screen.draw_view3d(
                scene, layer, space, region, view.view_matrix, view.window_matrix, do_color_management=True
            )
            with screen.bind():
                read = gpu.state.active_framebuffer_get().read_color(0, 0, width, height, 4, 0, "UBYTE")
        finally:
            space.overlay.show_overlays = overlays
            screen.free()
        read.dimensions = width * height * 4
        pixels = np.array(read, np.uint8).reshape(height, width, 4)[::-1, :, :3]
        return f"P6 {width} {height} 255\n".encode() + pixels.tobytes()


def largest() -> Viewport | None:
    found = [
        Viewport(window, area.spaces.active, region)
        for window in bpy.context.window_manager.windows
        for area in window.screen.areas
        if area.type == "VIEW_3D"
        for region in area.regions
        if region.type == "WINDOW" and region.width > 1
    ]
    return max(found, key=lambda one: one.region.width * one.region.height, default=None)


def read_light(path: Path) -> np.ndarray:
    """An 8-bit sRGB PNG as linear (H, W, 4), which is what Blender draws over a view in."""
    image = bpy.data.images.load(str(path))
    try:
        pixels = np.empty((image.size[1], image.size[0], 4), np.float32)
        image.pixels.foreach_get(pixels.ravel())
    finally:
        bpy.data.images.remove(image)
    return _LIGHT.take((pixels * 255 + 0.5).astype(np.uint8))


def texture_of(light: np.ndarray) -> Any:
    import gpu

    values = gpu.types.Buffer("FLOAT", light.size, light.ravel())
    return gpu.types.GPUTexture(light.shape[1::-1], format="RGBA16F", data=values)


def cover(region: bpy.types.Region, texture: Any) -> None:
    from gpu_extras.presets import draw_texture_2d

    draw_texture_2d(texture, (0, 0), region.width, region.height)
