# mypy: disable-error-code="valid-type"
"""Settings that belong to the computer, not to a project."""

from collections.abc import Callable

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

drawers: list[Callable[..., None]] = []
"""What draws the preferences. Registration fills it, since the panels import nearly all that imports this."""


class TexcorePreferences(bpy.types.AddonPreferences):
    bl_idname = __package__

    build: EnumProperty(
        name="Set Up For",
        description="Which build of PyTorch to install. After changing it, press Repair",
        items=[
            ("AUTO", "Automatic", "The best that this computer can run"),
            ("NVIDIA", "NVIDIA GPU", "The CUDA build"),
            ("AMD", "AMD GPU", "The ROCm build, on Linux"),
            ("CPU", "CPU", "The smallest download. It is fast enough for materials and stills"),
            ("INTEL", "Intel GPU", "The XPU build, for Arc graphics"),
        ],
    )
    wheels: StringProperty(
        name="Wheels Folder",
        description="Set up from this folder of Python wheels, with no download",
        subtype="DIR_PATH",
    )
    python: StringProperty(
        name="Existing Python",
        description="A Python that already has texcore. With it, no set-up is needed",
        subtype="FILE_PATH",
    )
    backend_folder: StringProperty(
        name="Backend Folder",
        description="Where to set the backend up, if not in Blender's folder for the add-on",
        subtype="DIR_PATH",
    )
    library_folder: StringProperty(
        name="Library Folder",
        description="Where trained textures and styles are kept, if not in your data folder. A team can share one",
        subtype="DIR_PATH",
    )
    device: StringProperty(
        name="Device",
        description="auto, cpu, cuda (also for AMD), cuda:1 for a second card, xpu (Intel) or mps",
        default="auto",
        search=lambda self, context, text: ["auto", "cpu", "cuda", "xpu", "mps"],
    )
    idle_seconds: IntProperty(
        name="Free Memory After",
        description="Seconds without a job after which the backend gives its memory back",
        default=300,
        min=1,
        soft_max=3600,
    )
    switch_shading: BoolProperty(
        name="Switch to Material Preview",
        description="When a material arrives, switch a Solid viewport to Material Preview so that it shows",
        default=True,
    )

    def draw(self, context: bpy.types.Context) -> None:
        for draw in drawers:
            draw(self.layout, context, self)


def get() -> TexcorePreferences:
    return bpy.context.preferences.addons[__package__].preferences
