"""Driving the installed add-on from Blender's own Python."""

import importlib
import os
import time
from pathlib import Path

import bpy
import numpy as np

MODULE = "bl_ext.user_default.texcore"


def addon():
    return importlib.import_module(MODULE)


def install():
    bpy.context.preferences.system.use_online_access = True  # The first training run fetches the descriptor.
    bpy.ops.extensions.package_install_files(
        filepath=os.environ["TEXCORE_ZIP"], repo="user_default", enable_on_install=True
    )
    return addon()


def pump(until=None):
    """Be the timer that a Blender without a window lacks, until the task ends or `until` holds."""
    tasks, end = addon().tasks, time.monotonic() + 180
    while not (until() if until else tasks.current is None):
        assert time.monotonic() < end and (tasks.current or addon().watch.panel_state.seen), tasks.outcome
        time.sleep(min(addon().watch.beat(), 0.02))
    return tasks.outcome


def group_of(material=None):
    return addon().material.shading.group_node(material or bpy.context.object.active_material).node_tree


def shown_images(material=None):
    """Map name -> image, of the first variant in the material's group."""
    return {node.name[:-2]: node.image for node in group_of(material).nodes if node.name.endswith(" 0")}


def path_of(image):
    return Path(os.path.normpath(bpy.path.abspath(image.filepath)))


def pixels(path):
    """(H, W, 4) as stored, bottom row first."""
    image = bpy.data.images.load(str(path))
    image.colorspace_settings.is_data = True
    found = np.array(image.pixels[:], np.float32).reshape(image.size[1], image.size[0], 4)
    bpy.data.images.remove(image)
    return found


def render(path):
    bpy.context.scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
    return pixels(path)
