"""Reading a set of maps, and writing one."""

from .base import Field, choice

SET = (
    choice(
        "normal_format", "Normal Map", "The convention of a normal map in the folder, where its name does not say",
        ("auto", "Automatic", "Work it out"), ("opengl", "OpenGL", "Green is up"),
        ("directx", "DirectX", "Green is down"),
    ),
    choice(
        "alpha", "Colour's Alpha", "What the colour's alpha holds", ("auto", "Automatic", "Go by its name and shapes"),
        ("opacity", "Opacity", "The material is see-through there"),
        ("mask", "Mask", "What is transparent never appears in the result"),
        ("smoothness", "Smoothness", "The inverse of roughness, as Unity packs it"),
        ("roughness", "Roughness", "A roughness map"), ("height", "Height", "A height map, as terrains pack it"),
        ("ao", "Occlusion", "An occlusion map"), ("metallic", "Metallic", "A metallic map"),
        ("ignore", "Nothing", "Leave it out"),
    ),
    Field("pick", "Choose By", "Words of the names to choose by, where a download has several materials, resolutions "
          "or colours, such as 2k or var2", ""),
    Field("take", "Take Files As", "How to take files, whatever their names say. The Files list fills this in, as "
          "rock_M.png=opacity; old.png=skip", ""),
)  # fmt: skip

EXPORT = (
    choice(
        "format", "Format", "The maps' file format", ("png", "PNG", "Small, and read everywhere"),
        ("tiff", "TIFF", "For print and some pipelines"), ("exr", "OpenEXR", "Floating point"),
    ),
)  # fmt: skip

PRESETS = (
    ("plain", "Plain", "A file for each map, with OpenGL normals"),
    ("unreal", "Unreal", "T_Name_D, _N, _ORM and _H, with DirectX normals"),
    ("unity-urp", "Unity URP", "BaseMap, Normal, Height, and MetallicSmoothness with occlusion in green"),
    ("unity-hdrp", "Unity HDRP", "BaseMap, Normal, Height and MaskMap"),
    ("godot", "Godot", "Albedo, normal, height and ORM, with a material for Godot 4"),
    ("gltf", "glTF", "Base colour, normal and ORM, with a .gltf that has the material"),
)
"""For exporting. Blender's own material is always made from plain maps."""
