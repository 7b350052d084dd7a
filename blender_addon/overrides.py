"""Changing a scene's settings for one render, and putting every one of them back.

The old values are also kept in the scene itself, so that a file saved or auto-saved meanwhile mends itself on loading.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import bpy

_BACKUP = "texcore_settings_to_restore"
_FORMAT = "render.image_settings"
_TREE = "compositor:"
_KEYS = "keys:"
_active: list["Overrides"] = []


def _plain_properties(struct: Any) -> list[str]:
    simple = ("BOOLEAN", "INT", "FLOAT", "ENUM")
    return [p.identifier for p in struct.bl_rna.properties if p.type in simple and not p.is_readonly]


def _compositor_trees(scene: bpy.types.Scene) -> dict[str, Any]:
    """Every node tree that the scene's compositor could run, by a key that outlasts saving the file."""
    trees = {f"{_TREE}{tree.name_full}": tree for tree in bpy.data.node_groups if tree.type == "COMPOSITING"}
    for one in bpy.data.scenes:
        if own := getattr(one, "node_tree", None):  # From Blender 5.0 it is one of the groups.
            trees[_TREE if one == scene else f"{_TREE}scene\t{one.name_full}"] = own
    return trees


def _strip_actions(strips: Any) -> Iterator[Any]:
    for strip in strips:
        yield strip.action
        yield from _strip_actions(strip.strips)


def animation_curves(block: bpy.types.ID) -> list[bpy.types.FCurve]:
    """The F-curves that may animate `block`: its drivers, and those of its action and of its NLA strips."""
    if (data := block.animation_data) is None:
        return []
    actions = [data.action, *(action for track in data.nla_tracks for action in _strip_actions(track.strips))]
    curves = list(data.drivers)
    for action in dict.fromkeys(filter(None, actions)):
        if layers := getattr(action, "layers", None):  # From Blender 4.4.
            bags = (bag for layer in layers for strip in layer.strips for bag in strip.channelbags)
            curves += [curve for bag in bags for curve in bag.fcurves]
        else:
            curves += getattr(action, "fcurves", ())
    return curves


def _curves_of(scene: bpy.types.Scene, path: str, name: str) -> list[bpy.types.FCurve]:
    """The F-curves of the property `name` of what `path` leads to."""
    block = _resolve(scene, path).id_data
    wanted = f"{path.rpartition(chr(10))[2]}.{name}"
    return [curve for curve in animation_curves(block) if curve.data_path == wanted]


def _resolve(scene: bpy.types.Scene, path: str) -> Any:
    """A path within the scene, or a compositor tree's key, a line break and a path within that tree.

    An F-curve is `_KEYS`, its index among those of a property, the property's name, and the path of its owner.
    """
    if path.startswith(_KEYS):
        index, name, owner = path.removeprefix(_KEYS).split(" ", 2)
        return _curves_of(scene, owner, name)[int(index)]
    if not path.startswith(_TREE):
        return scene.path_resolve(path)
    key, _, inner = path.rpartition("\n")
    return _compositor_trees(scene)[key].path_resolve(inner)


def _restore(scene: bpy.types.Scene | None, saved: list[list[Any]]) -> None:
    """In the order of saving: a format comes before the depths that it allows."""
    for path, name, value in saved:
        # The user may have deleted a view layer, and a format that has no depth reads as having an empty one.
        with suppress(ValueError, TypeError, AttributeError, LookupError):
            owner = _resolve(scene, path)
            if getattr(owner, name) != value:
                setattr(owner, name, value)
    if scene:
        scene.pop(_BACKUP, None)


class Overrides:
    def __init__(self, scene: bpy.types.Scene) -> None:
        self._uid = scene.session_uid
        self._saved: list[list[Any]] = []
        self._afterwards: list[Callable[[], None]] = []

    @property
    def _scene(self) -> Any:
        return next((scene for scene in bpy.data.scenes if scene.session_uid == self._uid), None)

    def _save(self, path: str, *names: str) -> None:
        owner, saved = _resolve(self._scene, path), {(entry[0], entry[1]) for entry in self._saved}
        self._saved += [[path, name, getattr(owner, name)] for name in names if (path, name) not in saved]
        self._scene[_BACKUP] = json.dumps(self._saved)

    def set(self, path: str, **values: Any) -> None:
        """Properties that this version of Blender lacks are skipped."""
        owner = _resolve(self._scene, path)
        for name, value in values.items():
            # A render evaluates the animation again, and a key or a driver would undo the change.
            for index, curve in enumerate(_curves_of(self._scene, path, name)):
                if not curve.mute:
                    self._save(path, name)
                    self._save(f"{_KEYS}{index} {name} {path}", "mute")
                    curve.mute = True
            if hasattr(owner, name) and getattr(owner, name) != value:
                self._save(path, name)
                setattr(owner, name, value)

    def output(self, file_format: str) -> None:
        """PNG, as the artist sees it, or OPEN_EXR_MULTILAYER."""
        render = self._scene.render
        # Setting the media type or the format resets other settings, those of the video and the path among them.
        first = [name for name in ("media_type", "file_format") if hasattr(render.image_settings, name)]
        self._save(_FORMAT, *first, "color_mode", "color_depth", "exr_codec", "color_management", "views_format")
        self._save(f"{_FORMAT}.linear_colorspace_settings", "name")
        if render.ffmpeg and render.is_movie_format:
            self._save("render.ffmpeg", *_plain_properties(render.ffmpeg))
        self._save("render", "filepath")
        layered = file_format != "PNG"
        self.set(_FORMAT, media_type="MULTI_LAYER_IMAGE" if layered else "IMAGE")
        self.set(_FORMAT, file_format=file_format, color_management="FOLLOW_SCENE")
        self.set(_FORMAT, color_mode="RGBA", color_depth="32" if layered else "8", exr_codec="ZIP")
        self.set(_FORMAT, views_format="INDIVIDUAL")

    def mute_file_outputs(self) -> None:
        """Any render runs the compositor's File Output nodes, which would replace the user's finished frames."""
        for key, tree in _compositor_trees(self._scene).items():
            for node in tree.nodes:
                if node.type == "OUTPUT_FILE":
                    self.set(f"{key}\n{node.path_from_id()}", mute=True)

    def afterwards(self, put_back: Callable[[], None]) -> None:
        """Call `put_back` when the settings are restored."""
        self._afterwards.append(put_back)

    def restore(self) -> None:
        if self in _active:
            _active.remove(self)
            _restore(self._scene, self._saved)  # Node groups outlast a scene that was deleted meanwhile.
            for put_back in self._afterwards:
                put_back()

    def __enter__(self) -> Self:
        _active.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        # A render that outlives its task would otherwise be written over the user's own output file.
        when_idle(self.restore)


def when_idle(action: Callable[[], None]) -> None:
    """Do `action` now, or as soon as the running render has ended. Loading another file drops it."""

    def attempt() -> float | None:
        if bpy.app.is_job_running("RENDER"):
            return 0.1
        action()
        return None

    if attempt() is not None:
        bpy.app.timers.register(attempt, first_interval=0.1)


def save_render(image: bpy.types.Image, scene: bpy.types.Scene, target: Path) -> int:
    """Write a render or a Viewer node's picture as a PNG or a multilayer EXR, and return how many views it has.

    Of a stereo render `target` gets the first view. There are 0 if the image is empty.
    """
    with Overrides(scene) as overrides:
        overrides.output("PNG" if target.suffix == ".png" else "OPEN_EXR_MULTILAYER")
        overrides.set(_FORMAT, exr_codec="NONE")  # It is written on the window's time.
        before = set(target.parent.iterdir())
        with suppress(RuntimeError):  # Blender also reports a failure when it has written a file for each view.
            image.save_render(str(target), scene=scene)
    views = sorted(set(target.parent.iterdir()) - before)
    if views and target not in views:
        views[0].replace(target)
    return len(views)


def in_force() -> bool:
    """Whether a render would be the add-on's own."""
    return bool(_active)


def forget() -> None:
    """Another file is being loaded, so there is nothing left to put back."""
    _active.clear()


def recover() -> None:
    for scene in bpy.data.scenes if not _active else ():
        if _BACKUP in scene and not scene.library:
            _restore(scene, json.loads(scene[_BACKUP]))
