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
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from .. import images, places, tasks
from ..core.backend import Json
from ..core.errors import AddonError
from . import displacing, following, group, growth, own_settings, shading, sizing

PROVISIONAL = -1
"""The seed of the material that is shown while training runs."""
_HALF = 0.5
"""The backend's amount, where none is sent."""
on_stale: list[Callable[[bpy.types.Material], None]] = []
"""Called when a material's maps no longer show what its mix's controls say."""


def _from_folder(maps: dict[str, Any], folder: Path) -> str:
    return json.dumps({name: Path(os.path.relpath(path, folder)).as_posix() for name, path in maps.items()})


class TexcoreVariant(bpy.types.PropertyGroup):
    """Only the thumbnail is a data-block, so packing a file does not pack every variant.

    The maps' paths start from the thumbnail's, which Blender keeps right when the file is saved elsewhere.
    """

    seed: IntProperty(name="Seed", description="The seed that makes this variant again")
    thumbnail: PointerProperty(name="Thumbnail", description="The variant's picture", type=bpy.types.Image)
    maps: StringProperty(name="Maps", description="Each map's path from the thumbnail's folder, as JSON")
    layers: StringProperty(name="Layers", description="The same for a mix's two materials and its cover map")
    settings: StringProperty(name="Settings", description="What the tile was made with, as JSON", default="{}")
    aspect: FloatProperty(name="Aspect", description="Width over height", default=1.0)
    framing: StringProperty(name="Framing", description="How the tile relates to the photo, as JSON", default="{}")
    rows: IntProperty(name="Rows", description="The courses in the tile, or 0 if it has none")
    staggered: BoolProperty(name="Staggered", description="Whether its upright joints are staggered, as in brickwork")
    trainable: BoolProperty(name="Trainable", description="Whether training can change the tile", default=True)
    favourite: BoolProperty(name="Favourite", description="Keep this variant in the gallery when you make new ones")

    def fill(self, seed: int, maps: dict[str, Any], thumbnail: Path, size: list[int]) -> None:
        self.thumbnail = images.load(thumbnail)
        self.seed, self.aspect = seed, size[0] / size[1]
        self.maps = _from_folder(maps, thumbnail.parent)
        self.rows, self.staggered = sizing.count_rows(thumbnail)

    def take(self, variant: Json, result: Json) -> None:
        """One of a job's variants."""
        thumbnail = Path(variant["thumbnail"])
        self.fill(variant["seed"], variant["maps"], thumbnail, result["size"])
        self.settings = json.dumps(result["settings"])
        self.framing, self.trainable = (
            json.dumps(sizing.framing(result)),
            result.get("gains_from_training") is not False,
        )
        if layers := variant.get("layers"):
            second = {group.SECOND + name: path for name, path in layers["second"].items()}
            self.layers = _from_folder(layers["first"] | second | {group.COVER: layers["cover"]}, thumbnail.parent)

    def suits(self, record: Any) -> bool:
        """Whether these maps can show the mix as its controls now stand."""
        if record.across_object:
            return bool(self.layers)
        drawn = json.loads(self.settings).get("mix_amount", _HALF)
        return not record.mixed or bool(record.mix_mask) or drawn == round(record.mix_amount, 4)

    def paths(self, layers: bool = False) -> dict[str, Path]:
        if self.thumbnail is None:
            raise AddonError(
                "This variant's thumbnail was deleted from the file, and with it its place. Make it again."
            )
        folder = images.path_of(self.thumbnail).parent
        stored = json.loads(self.layers if layers else self.maps)
        return {name: places.absolute(str(folder / path)) for name, path in stored.items()}


def _updating(change: Callable[[bpy.types.Material], None]) -> Callable[[Any, bpy.types.Context], None]:
    def update(self: Any, context: bpy.types.Context) -> None:
        try:
            if self.variants:
                change(self.id_data)
        except AddonError as error:
            tasks.outcome = tasks.failure("material", error)

    return update


def _follow_mix(material: bpy.types.Material) -> None:
    if material.texcore.is_stale:
        for redraw in on_stale:
            redraw(material)


def _place_mix(material: bpy.types.Material) -> None:
    shading.refresh(material)
    _follow_mix(material)


def _resize(material: bpy.types.Material) -> None:
    material.texcore.size_guessed, material.texcore.line_length = False, 0
    shading.resize(material)


def _remap(material: bpy.types.Material) -> None:
    shading.refresh(material)
    users = following.users_of(material)
    for target in users if material.texcore.relief == "DISPLACE" else ():
        displacing.keep_normals(target, material.texcore, bpy.context.scene)
    following.measure(users)


def _set_course(record: Any, metres: float) -> None:
    if record.variants and record.shown[0].rows and metres > 0:
        record.tile_size = metres * record.shown[0].rows * record.shown[0].aspect


def _course(record: Any) -> float:
    rows = record.shown[0].rows * record.shown[0].aspect if record.variants else 0
    return record.tile_size / rows if rows else 0.0


def _image(name: str, description: str) -> Any:
    return PointerProperty(name=name, description=description, type=bpy.types.Image)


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
    format: IntProperty(name="Format", description="1 if Texcore 0.1 made the material, 2 for 0.2, then 3", default=1)
    settings: PointerProperty(description="What its tiles are made with", type=own_settings.TexcoreOwnSettings)
    used: StringProperty(name="Used Settings", description="The settings of its last job, as JSON")
    title: StringProperty(name="Title", description="What the maps' names start with")
    model: StringProperty(name="Model", description="The trained texture's name in the library")
    source: StringProperty(name="Source", description="The photo or the folder of maps")
    photo: StringProperty(name="Photo Settings", description="How the source was prepared, as JSON", default="{}")
    bundle: StringProperty(name="Bundle", description="An asset's model and sources from `anchor`'s folder, as JSON")
    anchor: _image("Anchor", "An image that lies among an asset's files")
    published: StringProperty(name="Published", description="The asset file that the material was last written to")
    variants: CollectionProperty(name="Variants", description="The gallery", type=TexcoreVariant)
    active: IntProperty(name="Active", description="The variant that is shown")
    tiles: CollectionProperty(name="Tiles", description="Variants that share their borders", type=TexcoreVariant)
    no_repeat: BoolProperty(name="No Repeat", description="Whether the tiles are shown in place of one variant")
    rows_on_end: BoolProperty(name="Rows on End", description="Whether the first object's UVs turn rows upright")
    uv_length: FloatProperty(name="UV Length", description="The distance that one unit of UV covers", default=1.0)
    uv_key: StringProperty(name="UV Key", description="The custom property that holds another object's UV length")
    span: FloatProperty(name="Span", description="The width of the tile that has the real size, over the example's")
    size_guessed: BoolProperty(name="Size Guessed", description="Whether nobody has given the real size yet")
    line: FloatVectorProperty(name="Line", description="The ends of the line that was measured on the photo", size=4)
    line_length: FloatProperty(name="Line Length", description="Its length, or 0 if the size does not come from it")
    photo_size: IntVectorProperty(name="Photo Size", description="The pixels of the photo that it is on", size=2)
    tile_size: FloatProperty(
        name="Real Size",
        description="How wide one tile is in the world",
        subtype="DISTANCE",
        default=2.0,
        min=1e-5,
        soft_min=0.01,
        soft_max=20,
        options=set(),
        update=_updating(_resize),
    )
    course: FloatProperty(
        name="One Course",
        description="The height of one row of bricks, tiles or planks, with its joint. It sets the real size",
        subtype="DISTANCE",
        min=0,
        step=0.1,
        precision=3,
        get=_course,
        set=_set_course,
        options=set(),
    )
    rotation: FloatProperty(
        name="Rotation",
        description="Turn the tile on the surface",
        subtype="ANGLE",
        step=500,
        options=set(),
        update=_updating(shading.refresh),
    )
    world_up: BoolProperty(
        name="Level with the World",
        description="Keep rows level however the object is turned. Untick it for one that tips over in an animation",
        default=True,
        options=set(),
        update=_updating(shading.refresh),
    )
    blended: BoolProperty(
        name="Hide the Seams",
        description="Blend the sides of Box and Upright by height. Until then an older material keeps its look",
        options=set(),
        update=_updating(_remap),
    )
    mapping: EnumProperty(
        name="Mapping",
        description="How the tile is laid on the object",
        items=[
            ("UV", "UV", "Follow the object's UV map"),
            ("BOX", "Box", "For rocks and statues: project from six sides, which overlap. It needs no UV map"),
            ("UPRIGHT", "Upright", "For buildings: keep rows level on walls, roofs and towers. It needs no UV map"),
        ],
        options=set(),
        update=_updating(_remap),
    )
    relief: EnumProperty(
        name="Relief",
        description="How the height is shown",
        items=[
            ("BUMP", "Bump", "Shade the surface as if it had relief. It works on any mesh"),
            ("DISPLACE", "Displace", "Really move the surface. The mesh needs many faces"),
        ],
        options=set(),
        update=_updating(_remap),
    )
    bump: _socket("Normal Strength", "Bump", "How strongly the normal map bends the light", default=1, soft_max=4)
    depth: _socket(
        "Depth", "Depth", "How far the highest point is above the lowest", subtype="DISTANCE", step=0.1, precision=3
    )
    occlusion: _socket("Occlusion Strength", "Occlusion", "How much to darken hollows", max=1, subtype="FACTOR")
    mixed: BoolProperty(name="Mixed", description="Whether the material is a mix of two")
    mix: StringProperty(name="Second Source", description="The second photo or folder of maps")
    mix_where: EnumProperty(
        name="Where",
        description="What decides where the second material grows",
        items=[
            ("TILE", "In the Tile", "Mix the maps themselves, so that it repeats with the tile"),
            ("PAINT", "Where I Paint", "Across the whole object, by vertex paint"),
            ("SLOPE", "On Top", "Across the whole object, by slope: most on whatever faces up"),
            ("OCCLUSION", "In Corners", "Across the whole object, by occlusion: in hollows, and where objects meet"),
        ],
        options=set(),
        update=_updating(_place_mix),
    )
    mix_amount: FloatProperty(
        name="Amount",
        description="The share of the tile that the second material covers. The tile is drawn again, without training",
        subtype="FACTOR",
        default=_HALF,
        min=0,
        max=1,
        precision=2,
        options=set(),
        update=_updating(_follow_mix),
    )
    growth: _socket(growth.AMOUNT, "Amount", "How far the second material has grown", max=1, subtype="FACTOR")
    reach: _socket(growth.REACH, "Reach", "How far from a corner the second material grows", subtype="DISTANCE")
    mix_mask: _image("Mix Mask", "It takes the amount's place. The second material covers what is white")
    sketch: _image("Sketch", "Where the example's parts go, in its own colours. What is transparent is left free")
    reroll: _image("Re-roll Mask", "The part of one variant that is made anew")
    ignore: _image("Left Out", "What was brushed out of the photo")
    canvas: _image("Canvas", "The image that is being painted on the object, and so shows over the colour")
    palette: PointerProperty(name="Palette", description="The sketch's colours", type=bpy.types.Palette)
    rerolled: IntProperty(name="Re-rolled Seed", description="The variant that the re-roll mask is for")
    reroll_seed: IntProperty(name="Re-roll Seed", description="Which filling the masked part gets", default=1, min=0)

    @property
    def shown(self) -> list[Any]:
        return list(self.tiles) if self.no_repeat and self.tiles else [self.current]

    @property
    def bundled(self) -> dict[str, Path]:
        """The files that came with it as an asset: `model`, `source`, `mix`, `ignore` and `include`."""
        if not (self.bundle and self.anchor):
            return {}
        folder = images.path_of(self.anchor).parent
        return {name: places.absolute(str(folder / path)) for name, path in json.loads(self.bundle).items()}

    @property
    def keeps_size(self) -> bool:
        """Whether UV mapping follows the scale of each object's UVs. In an older file that would change the look."""
        return self.format >= 3

    @property
    def gains_from_training(self) -> bool:
        return self.current.trainable or self.settings.variation == "invent"

    @property
    def is_trim(self) -> bool:
        return json.loads(self.current.settings).get("tile", "xy") != "xy"

    @property
    def across_object(self) -> bool:
        return self.mixed and self.mix_where != "TILE"

    @property
    def shows_layers(self) -> bool:
        return self.across_object and all(variant.layers for variant in self.shown)

    @property
    def is_stale(self) -> bool:
        return not self.shown[0].suits(self)

    @property
    def is_rerolled(self) -> bool:
        return bool(self.reroll) and self.rerolled == self.current.seed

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

    def choose(self, index: int) -> None:
        """Show a variant of the gallery, with the amount that it was mixed at."""
        self.show(index)
        if self.current.seed != PROVISIONAL:
            own_settings.choose_seed(self.id_data, self.current.seed)
        self.mix_amount = json.loads(self.current.settings).get("mix_amount", self.mix_amount)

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


CLASSES = (own_settings.TexcoreOwnSettings, TexcoreVariant, TexcoreRecord)
