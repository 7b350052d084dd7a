"""In the backend: put the parts together as demo.jpg, with their captions."""

from PIL import Image, ImageDraw, ImageFont, ImageOps

from scripts.demo import layout
from scripts.demo.layout import Box
from scripts.demo.plan import FULL_WIDTH, MOSS, PAVING, Plan

_PAPER, _INK, _FAINT = (22, 23, 26), (245, 242, 235), (170, 170, 172)


class Page:
    def __init__(self, width: int) -> None:
        self.unit = width / FULL_WIDTH
        self.image = Image.new("RGB", (width, round(layout.HEIGHT * self.unit)), _PAPER)
        self.draw = ImageDraw.Draw(self.image)

    def place(self, part: Image.Image, box: Box) -> None:
        """Whole, and in the middle of the box."""
        part = ImageOps.contain(part.convert("RGBA"), (box.width, box.height), Image.Resampling.LANCZOS)
        corner = (box.left + (box.width - part.width) // 2, box.top + (box.height - part.height) // 2)
        self.image.paste(part, corner, part)

    def write(self, left: float, base: float, size: int, text: str, more: str = "") -> None:
        font = ImageFont.load_default(size * self.unit)
        self.draw.text((left, base), text, _INK, font, anchor="ls")
        self.draw.text((left + font.getlength(f"{text}  "), base), more, _FAINT, font, anchor="ls")

    def sign(self, after: Box, before: Box, arrow: bool) -> None:
        """An arrow or a plus, between two tiles."""
        x, y, reach = (after.left + after.width + before.left) / 2, after.top + after.height / 2, 10 * self.unit
        head = [(x + reach / 4, y - 0.75 * reach), (x + reach, y), (x + reach / 4, y + 0.75 * reach)]
        for line in ([(x - reach, y), (x + reach, y)], head if arrow else [(x, y - reach), (x, y + reach)]):
            self.draw.line(line, _INK, max(1, round(3 * self.unit)), joint="curve")


def main(plan: Plan) -> None:
    page, boxes = Page(plan.width), layout.boxes(plan.width)
    rendered = (render := plan.results / "render.png").exists()
    files = {"render": render if rendered else plan.thumbnail("tiled"), "painted": plan.results / "painted.png"}
    files |= {"paving": PAVING, "moss": MOSS}
    for name, box in boxes.items():
        page.place(Image.open(files.get(name) or plan.thumbnail(name)), box)
    titles = {
        "render": ("Seamless materials", "rendered in Cycles" if rendered else "tiled, with no Blender to render them"),
        "painted": (
            f"The same {'render' if rendered else 'picture'}, painted",
            "in ready styles, after Van Gogh" if rendered else "after Van Gogh",
        ),
    }
    for name, title in titles.items():
        page.write(boxes[name].left, boxes[name].top + boxes[name].height + 34 * page.unit, 27, *title)
    labels = {"photo": "One photo", "variant-1": "Endless variants", "paving": "Paving", "moss": "Moss", "mix": "Mixed"}
    for name, label in labels.items():
        page.write(boxes[name].left, boxes[name].top - 10 * page.unit, 23, label)
    for after, before, arrow in (("photo", "variant-1", True), ("paving", "moss", False), ("moss", "mix", True)):
        page.sign(boxes[after], boxes[before], arrow)
    page.image.save(plan.results / "demo.jpg", quality=82, optimize=True, progressive=True)


if __name__ == "__main__":
    main(Plan.given())
