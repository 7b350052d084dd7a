"""Making tiles."""

from .base import MAX_SEED, Field, choice

TILE = (
    Field("size", "Pixels", "The width and height of the maps", (1024, 1024), (16, 32_768), (64, 8192)),
    Field("scale", "Texel Scale", "1 keeps the photo's own pixel size, and 0.5 makes features half as large. "
          "Unticked, a large photo is shrunk to about the tile's size", 1.0, (0.02, 8), optional=True, unset="fit"),
    choice(
        "variation", "Variation", "How far the tile departs from the photo",
        ("auto", "Automatic", "Choose from the photo"),
        ("keep", "Keep", "Make the photo itself tile, with as little changed as can be"),
        ("remix", "Remix", "Swap parts of the photo where a cut shows least, which is mostly along its joints"),
        ("scatter", "Scatter", "Lay loose patches anew. Best for gravel, leaves and earth"),
        ("invent", "Invent", "Draw stones, cracks and stains that the photo does not have. It gains from training"),
    ),
    choice(
        "tile", "Repeat", "The directions in which the tile repeats", ("xy", "Both Ways", "An ordinary material"),
        ("x", "Across Only", "A trim sheet whose bands run across, and stay in place"),
        ("y", "Up Only", "A trim sheet whose bands run up, and stay in place"),
    ),
    Field("detail", "Photo Detail", "Fill the network's layout with the photo's own fine detail", True),
    Field("lattice", "Straight Rows", "Find the rows of bricks, tiles and weaves, and keep them straight", True),
    Field("share_borders", "Share Borders", "Give new variants the same borders, so that any can lie beside any other",
          False),
)  # fmt: skip

MIX = (
    Field("mix", "Second Material", "A photo, or a zip or folder of maps, to grow over this material", "", text="file"),
)

REROLL = (
    Field("reroll", "Re-roll Mask", "A picture that is white where Generate should make the tile anew. The rest of "
          "the seed's tile stays", "", text="file"),
    Field("reroll_seed", "Re-roll Seed", "Which filling the masked region gets", 1, (0, MAX_SEED)),
)  # fmt: skip
