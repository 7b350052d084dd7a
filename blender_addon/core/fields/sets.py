"""Reading a set of maps, and writing one."""

from .base import choice

SET = (
    choice(
        "normal_format", "Normal Map", "The convention of a normal map in the folder, where its name does not say",
        ("auto", "Automatic", "Work it out"), ("opengl", "OpenGL", "Green is up"),
        ("directx", "DirectX", "Green is down"),
    ),
)  # fmt: skip

EXPORT = (
    choice(
        "format", "Format", "The maps' file format", ("png", "PNG", "Small, and read everywhere"),
        ("tiff", "TIFF", "For print and some pipelines"), ("exr", "OpenEXR", "Floating point"),
    ),
)  # fmt: skip
