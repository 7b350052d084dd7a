"""Seeing what a material is made of, and what it looks like."""

import bpy
import numpy as np


def upstream(socket):
    """The names of the image nodes that feed `socket`, through the group."""
    found = set()
    for link in socket.links:
        node = link.from_node
        if node.type == "GROUP":
            output = next(one for one in node.node_tree.nodes if one.type == "GROUP_OUTPUT")
            found |= upstream(output.inputs[link.from_socket.name])
        elif node.type == "TEX_IMAGE":
            found.add(node.name.split()[0])
        else:
            found = found.union(*map(upstream, node.inputs))
    return found


def node(material, kind):
    return next(one for one in material.node_tree.nodes if one.type == kind)


def floor(material, side):
    """A plane that fills a square render, seen from above in even light."""
    scene = bpy.context.scene
    bpy.data.objects["Cube"].hide_render = bpy.data.objects["Light"].hide_render = True
    bpy.ops.mesh.primitive_plane_add(size=side, location=(side / 2, side / 2, 0))
    bpy.ops.object.transform_apply()
    bpy.context.object.data.materials.append(material)
    material.texcore.uv_length = side
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (1, 1, 1, 1)
    scene.camera.location, scene.camera.rotation_euler = (side / 2, side / 2, 5), (0, 0, 0)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", side
    scene.render.resolution_x = scene.render.resolution_y = 128
    scene.cycles.samples, scene.view_settings.view_transform = 8, "Standard"
    return bpy.context.object


def likeness(a, b):
    return np.corrcoef(a[..., 1].ravel(), b[..., 1].ravel())[0, 1]


def glowing(material, output="Base Color"):
    """Make the material emit one of its group's outputs, so that a render shows that alone."""
    source = next(one for one in material.node_tree.nodes if output in one.outputs)
    material.node_tree.links.new(source.outputs[output], node(material, "OUTPUT_MATERIAL").inputs["Surface"])
    scene = bpy.context.scene
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    scene.cycles.samples, scene.cycles.filter_width = 1, 0.01


def face_on(rotation, side=2):
    """Look at the origin, with `side` metres in 64 pixels."""
    scene, camera = bpy.context.scene, bpy.context.scene.camera
    camera.rotation_euler = np.radians(rotation)
    camera.location = camera.rotation_euler.to_matrix().col[2] * 9
    camera.data.type, camera.data.ortho_scale = "ORTHO", side
    scene.render.resolution_x = scene.render.resolution_y = 64


def paint(image, colour, rows=(0, 1), columns=(0, 1)):
    """Fill a part, given in shares from the bottom left, and leave it unsaved as a brush does."""
    width, height = image.size
    pixels = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    pixels[int(rows[0] * height) : int(rows[1] * height), int(columns[0] * width) : int(columns[1] * width)] = colour
    image.pixels.foreach_set(pixels.ravel())
    image.update()


def save(path, pixels):
    """(H, W, 3), bottom row first."""
    image = bpy.data.images.new("saved", pixels.shape[1], pixels.shape[0])
    image.pixels.foreach_set(np.dstack([pixels, np.ones(pixels.shape[:2])]).astype(np.float32).ravel())
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(filepath=str(path))
    bpy.data.images.remove(image)
    return str(path)
