"""Painted pictures in the Image Editor, the compositor and the sequencer.

They have been through the view transform already, so each of those must show them under Standard.
"""

import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import bpy

from .. import images
from ..core.errors import AddonError

_FRAMES = "texcore_frames"
"""On a sequence's image: the files' names, in order."""


def _number(name: str) -> int:
    return int(re.findall(r"[0-9]+", name)[-1])


def load(pictures: list[Path], sequence: bool) -> bpy.types.Image:
    image = images.load(pictures[0])
    image.use_view_as_render = False
    if sequence:
        image.source = "SEQUENCE"
        image.name = pictures[0].parents[1].name
        image[_FRAMES] = "/".join(picture.name for picture in pictures)
    return image


def _names(image: bpy.types.Image) -> list[str]:
    return image[_FRAMES].split("/") if _FRAMES in image else [images.path_of(image).name]


def _play(user: Any, image: bpy.types.Image) -> None:
    """Show each frame at its own number."""
    if _FRAMES in image:
        first, last = _number(_names(image)[0]), _number(_names(image)[-1])
        user.frame_start, user.frame_offset, user.frame_duration = first, first - 1, last - first + 1
        user.use_auto_refresh = True


def _image_editors() -> list[tuple[bpy.types.Window, bpy.types.Area]]:
    windows = bpy.context.window_manager.windows
    return [(window, area) for window in windows for area in window.screen.areas if area.ui_type == "IMAGE_EDITOR"]


def show(image: bpy.types.Image) -> None:
    """In an open Image Editor, or else wherever the user has Blender show its renders."""
    windows = bpy.context.window_manager.windows
    if bpy.app.background or not windows:
        return
    with bpy.context.temp_override(window=windows[0]):
        if not _image_editors() and bpy.context.preferences.view.render_display_type != "NONE":
            bpy.ops.render.view_show("INVOKE_DEFAULT")
        if not _image_editors():
            bpy.ops.wm.window_new()
            windows[-1].screen.areas[0].ui_type = "IMAGE_EDITOR"
    window, area = max(
        _image_editors(), key=lambda one: getattr(one[1].spaces.active.image, "type", "") == "RENDER_RESULT"
    )
    area.spaces.active.image = image
    _play(area.spaces.active.image_user, image)
    region = next(region for region in area.regions if region.type == "WINDOW")
    with suppress(RuntimeError), bpy.context.temp_override(window=window, area=area, region=region):
        bpy.ops.image.view_all(fit_view=True)


def edit(path: Path) -> None:
    """Open the picture in the user's image editor, or else its folder."""
    if bpy.app.background:
        return
    with suppress(RuntimeError):
        if bpy.context.preferences.filepaths.image_editor:
            bpy.ops.image.external_edit(filepath=str(path))
        else:
            bpy.ops.wm.path_open(filepath=str(path.parent))


def strips(scene: bpy.types.Scene) -> Any:
    editor = scene.sequence_editor
    return editor.strips_all if hasattr(editor, "strips_all") else editor.sequences_all


def _finishing_scene(source: bpy.types.Scene, image: bpy.types.Image) -> bpy.types.Scene:
    """A scene of its own. In the user's, the result would replace the render and be transformed a second time."""
    scene = bpy.data.scenes.new(f"{source.name} Stylized")
    scene.display_settings.display_device = source.display_settings.display_device
    with suppress(TypeError):
        scene.view_settings.view_transform = "Standard"
    render = scene.render
    (render.resolution_x, render.resolution_y), render.resolution_percentage = _size(image), 100
    render.fps, render.fps_base, render.dither_intensity = source.render.fps, source.render.fps_base, 0
    render.pixel_aspect_x, render.pixel_aspect_y = source.render.pixel_aspect_x, source.render.pixel_aspect_y
    names = _names(image)
    scene.frame_start, scene.frame_end = (_number(names[0]), _number(names[-1])) if _FRAMES in image else (1, 1)
    scene.frame_current = scene.frame_start
    return scene


def _size(image: bpy.types.Image) -> tuple[int, int]:
    """From a still of its first file: a sequence has no size until something shows a frame of it."""
    if not (path := images.path_of(image)).is_file():
        raise AddonError(f"{path} is missing. Stylize again.")
    still = bpy.data.images.load(str(path))
    try:
        return still.size[0], still.size[1]
    finally:
        bpy.data.images.remove(still)


def to_sequencer(source: bpy.types.Scene, image: bpy.types.Image) -> bpy.types.Scene:
    scene, names = _finishing_scene(source, image), _names(image)
    editor = scene.sequence_editor_create()
    top = editor.strips if hasattr(editor, "strips") else editor.sequences
    strip = top.new_image(image.name, image.filepath_raw, 1, scene.frame_start)
    for before, name in pairwise(names):
        for held in [before] * (_number(name) - _number(before) - 1) + [name]:  # A frame step holds each frame.
            strip.elements.append(held)
    strip[images.OURS] = True
    return scene


def to_compositor(source: bpy.types.Scene, image: bpy.types.Image) -> bpy.types.Scene:
    scene = _finishing_scene(source, image)
    if bpy.app.version < (5, 0):
        scene.use_nodes = True
        tree = scene.node_tree
        tree.nodes.clear()
        output = tree.nodes.new("CompositorNodeComposite")
    else:
        tree = bpy.data.node_groups.new(scene.name, "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        output = tree.nodes.new("NodeGroupOutput")
        if hasattr(scene, "compositor_effects"):
            scene.compositor_effects.new("Texcore").node_group = tree
        else:
            scene.compositing_node_group = tree
    node = tree.nodes.new("CompositorNodeImage")
    node.image, output.location.x = image, 400
    _play(node, image)
    tree.links.new(node.outputs[0], output.inputs[0])
    return scene
