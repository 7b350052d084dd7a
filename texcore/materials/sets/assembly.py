"""Reading a material's files, best first, and keeping the best source of each map."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from texcore.compute.filtering import resize
from texcore.conventions import MAPS, MEANINGS, Convention, Layout
from texcore.errors import InputError
from texcore.images.read import Picture, PixelKind, interpret
from texcore.images.stored import Stored
from texcore.materials.sets.channels import Taken, take_normal, take_scalar
from texcore.materials.sets.choosing import Selection
from texcore.materials.sets.entries import Entry
from texcore.materials.sets.grouping import MapFile
from texcore.materials.sets.layouts import NOTHING, Finding, SetContext, check_layout, named_layout
from texcore.materials.sets.traits import Traits
from texcore.settings import SetSettings

_STATED, _OWN, _OWN_INVERTED, _PACKED, _UNNAMED, _NONE = range(6)
"""How good a source of a map is, best first."""
_LOSSY = ("JPEG", "WebP", "AVIF", "HEIC")
_SHAPE_TOLERANCE = 0.02
"""The share by which two maps' proportions may differ, as they do when sides are rounded."""


@dataclass
class FileUse:
    """What became of one file."""

    file: MapFile
    finding: Finding
    maps: dict[str, Taken] = field(default_factory=dict)
    varying: tuple[int, ...] = ()
    """Its channels that have a picture in them."""
    notes: list[str] = field(default_factory=list)
    error: InputError | None = None
    resized_from: tuple[int, int] | None = None


def _picture(entry: Entry, stored: Stored, kind: PixelKind, coverage: bool) -> Picture:
    """Without `coverage`, the fourth channel is a map of its own, which the others were never multiplied by."""
    if not coverage:
        stored = replace(stored, alpha=stored.spare if stored.alpha is None else stored.alpha, premultiplied=False)
    return interpret(Path(entry.shown), stored, kind)


def _grade(layout: Layout, content: str, named: Layout) -> int:
    if content not in named:
        return _UNNAMED
    if layout[0] != content or layout[1] != content:
        return _PACKED
    return _OWN if content in MAPS.values() else _OWN_INVERTED if content == "gloss" else _PACKED


class Assembly:
    def __init__(self, choice: Selection, settings: SetSettings) -> None:
        self.choice, self.settings = choice, settings
        self.uses = [FileUse(file, Finding(self._layout(file))) for file in choice.files]
        self.best: dict[str, tuple[int, FileUse]] = {}
        """Map -> the grade of its source, and that source."""
        self.alpha: np.ndarray | None = None
        """The colour's, unless it is a map or is to be ignored."""
        self.size = (0, 0)

    def _layout(self, file: MapFile) -> Layout:
        return self.choice.stated[file.entry][0] if file.entry in self.choice.stated else named_layout(file.name)

    @property
    def colour(self) -> FileUse:
        return self.best["basecolor"][1]

    def read(self, use: FileUse) -> None:
        """Take from a file whatever it is the best source of so far. The colours must come first."""
        if use.file.name.is_colour:
            if "basecolor" not in self.best:
                self._read_colour(use)
        elif "basecolor" not in self.best:
            raise self.uses[0].error or InputError("There is no colour map.")
        elif self._may_give(use):
            self._read_data(use)

    def _may_give(self, use: FileUse) -> bool:
        name, layout = use.file.name, use.finding.layout
        if use.file.entry in self.choice.stated:
            return layout != NOTHING
        if name.contents in ((), ("bump",), ("height",)) and "normal" not in self.best:
            # Of several copies of a height, the first has shown whether it is a normal map.
            seen = (other.file.name for other in self.uses if other.maps)
            return not name.contents or not any(other.contents == name.contents for other in seen)
        grades = {MAPS[content]: _grade(layout, content, layout) for content in layout if content}
        if name.contents == ("specular",):
            grades = {"roughness": _UNNAMED} | ({"metallic": _UNNAMED} if name.word == "s" else {})
        return any(grade < self.best.get(name, (_NONE,))[0] for name, grade in grades.items())

    def _read_colour(self, use: FileUse) -> None:
        entry, held = use.file.entry, use.finding.layout[3]
        stated, setting = entry in self.choice.stated, self.settings.alpha
        coverage = held == "opacity" or not (held or stated)
        if setting != "auto" and not (stated and held):
            coverage, stated = setting in ("opacity", "mask"), True
            held = "" if setting in ("mask", "ignore") else MEANINGS[setting]
        try:
            stored = entry.decode()
            picture = _picture(entry, stored, "colour", coverage)
        except InputError as error:
            use.error = error
            return
        self.size = picture.pixels.shape[1], picture.pixels.shape[0]
        use.maps["basecolor"] = Taken(picture.pixels, min(picture.bits, 16), (0, 1, 2))
        use.notes, use.finding = list(picture.notes), Finding(("basecolor", "basecolor", "basecolor", held))
        self.best["basecolor"] = _STATED, use
        traits = Traits(picture)
        use.varying = (3,) if traits.varies(3) or (stored.spare is not None and np.ptp(stored.spare)) else ()
        if coverage:
            self.alpha = picture.alpha if picture.alpha is not None and picture.alpha.min() < 1 else None
        elif held and picture.alpha is not None:
            taken = take_scalar(picture, traits, held, (3,), stored.format in _LOSSY)
            self._keep(use, MAPS[held], _STATED if stated else _PACKED, taken)

    def keep_alpha_as_opacity(self) -> None:
        """Unless a file of its own gives that."""
        use, stated = self.colour, self.settings.alpha == "opacity" or self.colour.file.entry in self.choice.stated
        if self.alpha is not None and (stated or "opacity" not in self.best):
            bits = use.maps["basecolor"].bits
            self._keep(use, "opacity", _STATED, Taken(self.alpha[..., None], bits, (3,), ["from alpha"]))
        self.alpha = None

    def _keep(self, use: FileUse, name: str, grade: int, taken: Taken) -> None:
        if name in self.best:
            del self.best[name][1].maps[name]
        taken.pixels = resize(taken.pixels, self.size)
        use.maps[name], self.best[name] = taken, (grade, use)

    def _context(self) -> SetContext:
        packed_s = False
        for use in self.uses:
            if use.file.name.word == "s" and use.file.entry not in self.choice.stated and not packed_s:
                try:
                    packed_s = Traits(_picture(use.file.entry, use.file.entry.decode(), "data", False)).is_packed
                except InputError:
                    continue
        has_normal = any(use.file.name.contents[:1] == ("normal",) for use in self.uses)
        return SetContext(
            not self.colour.file.name.word, packed_s, has_normal, any(use.finding.labpbr for use in self.uses)
        )

    def _read_data(self, use: FileUse) -> None:
        entry, named = use.file.entry, use.finding.layout
        try:
            stored = entry.decode()
            picture = _picture(entry, stored, "data", coverage=False)
        except InputError as error:
            use.error = error
            return
        traits, stated = Traits(picture), self.choice.stated.get(entry)
        if not stated:
            use.finding = check_layout(use.file.name, traits, self._context())
        layout = use.finding.layout
        use.notes, use.varying = list(picture.notes), tuple(channel for channel in range(4) if traits.varies(channel))
        for content in dict.fromkeys(filter(None, layout)):
            channels = tuple(channel for channel in range(4) if layout[channel] == content)
            grade = _STATED if stated else _grade(layout, content, named)
            if channels == (3,) and picture.alpha is None:
                use.notes.append(f"It has no alpha to take the {MAPS[content]} from.")
            elif grade < self.best.get(MAPS[content], (_NONE,))[0]:
                self._check_shape(use, picture)
                if content == "normal":
                    conventions = self._convention(use, stated[1] if stated else None), use.finding.likely
                    taken = take_normal(picture, traits, channels, not layout[3], conventions, entry.shown)
                else:
                    taken = take_scalar(picture, traits, content, channels, stored.format in _LOSSY, use.finding.labpbr)
                self._keep(use, MAPS[content], grade, taken)

    def _convention(self, use: FileUse, stated: Convention | None) -> Convention | None:
        chosen = self.settings.normal_format
        return stated or use.file.name.convention or (None if chosen == "auto" else chosen)

    def _check_shape(self, use: FileUse, picture: Picture) -> None:
        (rows, columns), (width, height) = picture.pixels.shape[:2], self.size
        if (columns, rows) != self.size:
            use.resized_from = columns, rows
        # Exporters shrink a map of one value to a few pixels, whatever the material's shape.
        if abs(columns * height / (rows * width) - 1) > _SHAPE_TOLERANCE and use.varying:
            raise InputError(
                f"{use.file.entry.shown} is {columns}×{rows}, another shape than {self.colour.file.entry.path.name} "
                f"at {width}×{height}, so they cannot line up. Export them alike, or leave it out with "
                f"--take {use.file.entry.path.name}=skip."
            )
