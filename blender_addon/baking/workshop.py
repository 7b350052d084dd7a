"""A scene of its own for baking, and the copies that a bake works on. Nothing of the artist's is changed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ..core.errors import AddonError, Cancelled
from ..core.steps import MORE, Activity, Steps

_MARK = "texcore_scratch"
"""On each data-block that is to go again. A file that was saved during a bake, or an undo step, may hold some."""
_KINDS = ("scenes", "objects", "meshes", "materials", "node_groups", "images")
_open: list["Workshop"] = []


def scratch(block: Any) -> Any:
    block[_MARK], block.use_fake_user = True, False
    return block


def keep(block: Any) -> None:
    del block[_MARK]


def is_open() -> bool:
    return bool(_open)


def sweep() -> float | None:
    """Remove every scratch data-block, once Cycles has let go of them. It also serves as a timer."""
    if _open:
        return None
    if bpy.app.is_job_running("OBJECT_BAKE"):
        if not bpy.app.timers.is_registered(sweep):
            bpy.app.timers.register(sweep, first_interval=0.2)
        return 0.2
    for kind in _KINDS:
        blocks = getattr(bpy.data, kind)
        for block in [block for block in blocks if _MARK in block and not block.library]:
            blocks.remove(block)
    return None


@contextmanager
def in_scene(scene: bpy.types.Scene, **members: Any) -> Iterator[None]:
    """A timer has no window, which jobs need. In one override, the window's own scene would replace this one."""
    window = {} if bpy.app.background else {"window": bpy.context.window_manager.windows[0]}
    with bpy.context.temp_override(**window), bpy.context.temp_override(scene=scene, **members):
        yield


class Workshop:
    def __init__(self, like: bpy.types.Scene, activity: Activity) -> None:
        self.activity, self.scene = activity, scratch(bpy.data.scenes.new("Texcore Bake"))
        scene = self.scene
        scene.render.engine, scene.frame_current = "CYCLES", like.frame_current
        scene.render.threads_mode, scene.render.threads = like.render.threads_mode, like.render.threads
        scene.cycles.device, scene.cycles.use_denoising, scene.cycles.use_adaptive_sampling = (
            like.cycles.device,
            False,
            False,
        )
        scene.cycles.shading_system = like.cycles.shading_system

    def __enter__(self) -> "Workshop":
        _open.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        _open.remove(self)
        sweep()

    @contextmanager
    def holding(self, *objects: bpy.types.Object) -> Iterator[None]:
        """They are in the scene for a while."""
        for one in objects:
            self.scene.collection.objects.link(one)
        try:
            yield
        finally:
            if not bpy.app.is_job_running("OBJECT_BAKE"):
                for one in list(self.scene.collection.objects):
                    self.scene.collection.objects.unlink(one)

    def context(self, target: bpy.types.Object) -> Any:
        """An override under which operators work on `target` alone."""
        layer, chosen = self.scene.view_layers[0], [target]
        layer.update()
        target.select_set(True, view_layer=layer)
        layer.objects.active = target
        objects = {"active_object": target, "object": target, "selected_objects": chosen}
        return in_scene(self.scene, view_layer=layer, selected_editable_objects=chosen, **objects)

    def canvas(self, size: tuple[int, int]) -> bpy.types.Image:
        image = scratch(bpy.data.images.new("Texcore Bake", *size, alpha=True, float_buffer=True, is_data=True))
        image.generated_color = (0, 0, 0, 0)
        return image

    def bake(self, target: bpy.types.Object, image: bpy.types.Image, samples: int, **options: Any) -> Steps[None]:
        """With a window, Cycles works on its own thread, and a cancel acts when it has finished this picture."""
        for material in target.data.materials:
            nodes = material.node_tree.nodes
            nodes.active = nodes.new("ShaderNodeTexImage")
            nodes.active.image, nodes.active.select = image, True
        while any(map(bpy.app.is_job_running, ("RENDER", "OBJECT_BAKE"))):
            self.activity.check()
            yield None
        self.scene.cycles.samples = samples
        how = "EXEC_DEFAULT" if bpy.app.background else "INVOKE_DEFAULT"
        try:
            with self.context(target):
                bpy.ops.object.bake(how, use_clear=False, margin_type="EXTEND", target="IMAGE_TEXTURES", **options)
        except RuntimeError as error:
            reason = " ".join(str(error).split()).removeprefix("Error: ").rstrip(".")
            raise AddonError(f"Blender could not bake: {reason}. Try a smaller size.") from error
        yield MORE
        while bpy.app.is_job_running("OBJECT_BAKE"):
            yield None
        self.activity.check()
        if not image.is_dirty:
            raise Cancelled("The bake was stopped, or it failed. Blender's status bar has its reason.")
