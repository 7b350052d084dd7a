"""Draw the guide's picture of how a scan is taken: python -m scripts.scan_guide"""

import math

from PIL import Image, ImageDraw, ImageFont

from scripts.environments import ROOT

_SIZE, _FINE = (960, 380), 3
"""It is drawn this many times larger and then shrunk, for smooth edges."""
_PAPER, _INK, _FAINT, _STONE, _JOINT = "#f7f5f0", "#2b2b2e", "#b4b1aa", "#b98a68", "#6e5443"
_BEAM, _LAMP = "#fde9a8", "#e9a820"
Point = tuple[float, float]


class Sheet:
    def __init__(self) -> None:
        self.image = Image.new("RGB", (_SIZE[0] * _FINE, _SIZE[1] * _FINE), _PAPER)
        self.pen = ImageDraw.Draw(self.image)

    def shape(self, points: list[Point], colour: str) -> None:
        self.pen.polygon([(x * _FINE, y * _FINE) for x, y in points], colour)

    def line(self, points: list[Point], colour: str, width: int = 2) -> None:
        self.pen.line([(x * _FINE, y * _FINE) for x, y in points], colour, width * _FINE)

    def box(self, left: float, top: float, width: float, height: float, colour: str, radius: int = 0) -> None:
        corners = [value * _FINE for value in (left, top, left + width, top + height)]
        self.pen.rounded_rectangle(corners, radius * _FINE, colour)

    def text(self, x: float, y: float, words: str, size: int = 17) -> None:
        self.pen.text((x * _FINE, y * _FINE), words, _INK, ImageFont.load_default(size * _FINE), anchor="mm")

    def torch(self, lens: Point, towards: Point, colour: str) -> None:
        angle = math.atan2(lens[1] - towards[1], lens[0] - towards[0])
        half = [(0, 11), (12, 6), (42, 6)]
        outline = [*half, *((along, -across) for along, across in reversed(half))]
        cosine, sine = math.cos(angle), math.sin(angle)
        self.shape([(lens[0] + a * cosine - b * sine, lens[1] + a * sine + b * cosine) for a, b in outline], colour)


def _from_the_side(sheet: Sheet) -> None:
    ground, centre, lens = 320, 340, (95, 150)
    sheet.text(240, 26, "From the side", 20)
    sheet.shape([lens, (centre + 125, ground), (centre - 95, ground)], _BEAM)
    sheet.torch(lens, (centre, ground), _LAMP)
    for side in (-1, 1):
        sheet.line([(centre, 130), (centre + 72 * side, ground)], _FAINT, 1)
    sheet.box(centre - 42, 112, 84, 12, _INK, 4)
    sheet.box(centre - 7, 122, 14, 7, _INK, 2)
    sheet.box(30, ground, 440, 8, _JOINT)
    for stone in range(5):
        sheet.box(centre - 75 + 30 * stone + 1, ground - 9, 27, 14, _STONE, 6)
    sheet.text(centre, 88, "The phone stays still")
    sheet.text(100, 88, "The torch is low,")
    sheet.text(100, 107, "and lights it all")
    sheet.line([(lens[0], 346), (centre, 346)], _INK, 1)
    for x in (lens[0], centre):
        sheet.line([(x, 340), (x, 352)], _INK, 1)
    sheet.text((lens[0] + centre) / 2, 363, "About twice the picture's width", 15)


def _from_above(sheet: Sheet) -> None:
    x, y, radius = 730, 210, 108
    sheet.text(x, 26, "From above: one photo for each place", 20)
    sheet.shape([(x - radius, y), (x + 10, y - 75), (x + 75, y), (x + 10, y + 75)], _BEAM)
    sheet.box(x - 45, y - 35, 90, 70, _JOINT)
    for row in range(4):
        for column in range(3):
            sheet.box(x - 44 + 30 * column, y - 34 + 17.5 * row, 27.5, 15, _STONE, 4)
    for place in range(8):
        cosine, sine = math.cos(math.pi * (1 + place / 4)), math.sin(math.pi * (1 + place / 4))
        sheet.torch((x + radius * cosine, y + radius * sine), (x, y), _FAINT if place else _LAMP)
        sheet.text(x + (radius + 22) * cosine - 20 * sine, y + (radius + 22) * sine + 20 * cosine, str(place + 1))


def main() -> None:
    sheet = Sheet()
    _from_the_side(sheet)
    _from_above(sheet)
    sheet.image.reduce(_FINE).quantize(64).save(ROOT / "docs/images/guide-scan.png", optimize=True)


if __name__ == "__main__":
    main()
