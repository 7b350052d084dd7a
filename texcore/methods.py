"""Every method, declared once. The settings' choices, the jobs and the model file all read this table.

Networks and recipes are named as text and imported on demand, so the table loads no PyTorch, and a model file can
name nothing that is not listed here.
"""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal

Product = Literal["texture", "style", "picture"]


@dataclass(frozen=True)
class Use:
    """One thing that a method can make."""

    recipe: str
    """The `module.function` in `texcore.training.methods` that builds its recipe."""
    seconds: float
    """The default budget."""
    network: str | None = None
    """`module.Class` in `texcore.networks`. None if the result is a picture."""


@dataclass(frozen=True)
class Method:
    name: str
    """As the settings and the model file spell it."""
    uses: dict[Product, Use]
    texture_paints: bool = False
    """Whether its texture models can also be used as styles."""
    family: str | None = None
    """The `module.Class` of one network for several textures, if it can learn a mix."""
    discriminator: tuple[str, str] | None = None
    """The name in a model file, and the `module.Class`, of a discriminator that it can keep."""
    own_settings: dict[str, str] = field(default_factory=dict)
    """Setting that only this method reads -> the note for a user who gives it to another."""

    def recipe_builder(self, product: Product) -> Any:
        return _imported("texcore.training.methods", self.uses[product].recipe)


_TABLE = (
    Method(
        "funnel", {"texture": Use("gram_networks.funnel_recipe", 60, "funnel.Funnel")}, family="funnel.FunnelFamily"
    ),
    Method("stylenet", {"style": Use("gram_networks.stylenet_recipe", 180, "stylenet.StyleNet")}),
    Method(
        "pyramid",
        {
            "texture": Use("gram_networks.pyramid_recipe", 240, "pyramid.Pyramid"),
            "style": Use("gram_networks.pyramid_style_recipe", 180, "pyramid.PyramidStylizer"),
        },
    ),
    Method("v2", {"texture": Use("gram_networks.v2_recipe", 240, "v2.TextureNetV2")}),
    Method(
        "mgan",
        {
            "texture": Use("mgan.texture_recipe", 240, "mgan.MganGenerator"),
            "style": Use("mgan.style_recipe", 240, "mgan.MganStylizer"),
        },
        texture_paints=True,
    ),
    Method(
        "gatys",
        {"picture": Use("gatys.picture_recipe", 120)},
        own_settings={"statistics": "Only gatys has a choice of statistics, so that setting has no effect."},
    ),
    Method(
        "mdan",
        {"picture": Use("mdan.picture_recipe", 120)},
        discriminator=("patches", "discriminator.PatchDiscriminator"),
        own_settings={"discriminator": "Only mdan has a discriminator, so that file is left alone."},
    ),
)
METHODS = {method.name: method for method in _TABLE}


def names_for(product: Product) -> tuple[str, ...]:
    """The methods that can make `product`. The first is the default."""
    return tuple(name for name, method in METHODS.items() if product in method.uses)


def network_class(kind: str, name: str, mix: bool = False) -> Any:
    """The class of a model file's `kind` and `network`. Raises KeyError for one that this version does not have."""
    known: dict[tuple[str, str], str] = {}
    for method in METHODS.values():
        known |= {(product, method.name): use.network for product, use in method.uses.items() if use.network}
        if method.discriminator:
            known["discriminator", method.discriminator[0]] = method.discriminator[1]
    if mix:
        known = {("texture", method.name): method.family for method in METHODS.values() if method.family}
    return _imported("texcore.networks", known[kind, name])


def _imported(package: str, name: str) -> Any:
    module, attribute = name.split(".")
    return getattr(import_module(f"{package}.{module}"), attribute)
