# mypy: disable-error-code="valid-type"
"""What a material remembers, as `material.texcore`: where it came from, its variants and its mapping."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from .. import images, places, tasks
from ..core.errors import AddonError
from . import shading

PROVISIONAL = -1
"""The seed of the material that is shown while training runs."""


class TexcoreVariant(bpy.types.PropertyGroup):
    """Only the thumbnail is a data-block, so packing a file does not pack every variant.

    The maps' paths start from the thumbnail's, which Blender keeps right when the file is saved elsewhere.
    """

    seed: IntProperty(name="Seed", description="The seed that makes this variant again")
    thumbnail: PointerProperty(name="Thumbnail", description="The variant's picture", type=bpy.types.Image)
    maps: StringProperty(name="Maps", description="Each map's path from the thumbnail's folder, as JSON")
    aspect: FloatProperty(name="Aspect", description="Width over height", default=1.0)
    favourite: BoolProperty(name="Favourite", description="Keep this variant in the gallery when you make new ones")

    def fill(self, seed: int, maps: dict[str, Any], thumbnail: Path, size: list[int]) -> None:
        self.thumbnail = images.load(thumbnail)
        self.seed, self.aspect = seed, size[0] / size[1]
        self.maps = json.dumps(
            {name: Path(os.path.relpath(p, thumbnail.parent)).as_posix() for name, p in maps.items()}
        )

    def paths(self) -> dict[str, Path]:
        if self.thumbnail is None:
            raise AddonError(
                "This variant's thumbnail was deleted from the file, and with it its place. Make it again."
            )
        folder = images.path_of(self.thumbnail).parent
        return {name: places.absolute(str(folder / path)) for name, path in json.loads(self.maps).items()}


def _updating(change: Callable[[bpy.types.Material], None]) -> Callable[[Any, bpy.types.Context], None]:
    def update(self: Any, context: bpy.types.Context) -> None:
        try:
            if self.variants:
                change(self.id_data)
        except AddonError as error:
            tasks.outcome = tasks.failure("material", error)

    return update


def _socket(socket: str, name: str, description: str, **more: Any) -> Any:
    """One of the group node's inputs. Drawn directly, it would have Blender's tooltip and not ours."""

    def get(self: Any) -> float:
        node = shading.group_node(self.id_data)
        return node.inputs[socket].default_value if node and socket in node.inputs else 0.0

    def put(self: Any, value: float) -> None:
        if (node := shading.group_node(self.id_data)) and socket in node.inputs:
            node.inputs[socket].default_value = value

    return FloatProperty(name=name, description=description, min=0, get=get, set=put, options=set(), **more)


class TexcoreRecord(bpy.types.PropertyGroup):
    format: IntProperty(name="Format", description="1 if Texcore 0.1 made the material, which stored none", default=1)
    title: StringProperty(name="Title", description="What the maps' names start with")
    model: StringProperty(name="Model", description="The trained texture's name in the library")
    source: StringProperty(name="Source", description="The photo or the folder of maps")
    photo: StringProperty(name="Photo Settings", description="How the source was prepared, as JSON", default="{}")
    variants: CollectionProperty(name="Variants", description="The gallery", type=TexcoreVariant)
    active: IntProperty(name="Active", description="The variant that is shown")
    tiles: CollectionProperty(name="Tiles", description="Variants that share their borders", type=TexcoreVariant)
    no_repeat: BoolProperty(name="No Repeat", description="Whether the tiles are shown in place of one variant")
    uv_length: FloatProperty(name="UV Length", description="The distance that one unit of UV covers", default=1.0)
    tile_size: FloatProperty(
        name="Real Size",
        description="How wide one tile is in the world",
        subtype="DISTANCE",
        default=2.0,
        min=1e-5,
        soft_min=0.01,
        soft_max=20,
        options=set(),
        update=_updating(shading.resize),
    )
    mapping: EnumProperty(
        name="Mapping",
        description="How the tile is laid on the object",
        items=[
            ("UV", "UV", "Follow the object's UV map. Use this for glTF and game engines"),
            ("BOX", "Box", "Project from six sides. It needs no UV map"),
        ],
        options=set(),
        update=_updating(shading.refresh),
    )
    relief: EnumProperty(
        name="Relief",
        description="How the height is shown",
        items=[
            ("BUMP", "Bump", "Shade the surface as if it had relief. It works on any mesh"),
            ("DISPLACE", "Displace", "Really move the surface. The mesh needs many faces"),
        ],
        options=set(),
        update=_updating(shading.refresh),
    )
    bump: _socket("Normal Strength", "Bump", "How strongly the normal map bends the light", default=1, soft_max=4)
    depth: _socket(
        "Depth", "Depth", "How far the highest point is above the lowest", subtype="DISTANCE", step=0.1, precision=3
    )
    occlusion: _socket("Occlusion Strength", "Occlusion", "How much to darken hollows", max=1, subtype="FACTOR")

    @property
    def current(self) -> Any:
        return self.variants[min(self.active, len(self.variants) - 1)]

    def next_seed(self) -> int:
        return max([0, *(variant.seed for variant in self.variants)]) % (2**31 - 2048) + 1

    def show(self, index: int) -> None:
        """Show one variant. If that fails, nothing has changed."""
        before = self.active, self.no_repeat
        self.active, self.no_repeat = index, False
        try:
            shading.refresh(self.id_data)
        except AddonError:
            self.active, self.no_repeat = before
            raise

    def prune(self, keep: Callable[[int, Any], bool]) -> None:
        """Take variants out of the gallery. The one that is shown stays, and so do all files."""
        thumbnails = set()
        for index in reversed(range(len(self.variants))):
            if index != self.active and not keep(index, self.variants[index]):
                thumbnails.add(self.variants[index].thumbnail)
                self.variants.remove(index)
                self.active -= index < self.active
        images.drop_unused(thumbnails)


def of_object(target: bpy.types.Object | None) -> Any:
    """The record of the object's active material, if the add-on made that."""
    material = target.active_material if target else None
    return material.texcore if material and material.texcore.variants else None


CLASSES = (TexcoreVariant, TexcoreRecord)
