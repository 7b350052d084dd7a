"""Sizes, seed lists and names, as people type them. Each parser raises ValueError with the remedy."""

import re
import unicodedata

from texcore import limits


def _tidy(text: str) -> str:
    # Full-width digits become plain ones. Raised and circled ones must not: 1024² is not 10242.
    letters = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in text)
    return "".join(letters).strip().lower()


def _side(text: str) -> int | None:
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{1,3})?) *(k|px)?", text.strip())
    if not match:
        return None
    side = float(match[1]) * (1024 if match[2] == "k" else 1)
    return int(side) if side.is_integer() else None


def check_size(width: int, height: int) -> tuple[int, int]:
    if min(width, height) < limits.MIN_OUTPUT_SIDE:
        raise ValueError(f"{width}×{height} is too small. Each side must be at least {limits.MIN_OUTPUT_SIDE} pixels")
    if max(width, height) > limits.MAX_OUTPUT_SIDE or width * height > limits.MAX_OUTPUT_PIXELS:
        raise ValueError(
            f"{width}×{height} is too large. The limit is as many pixels as 16384×16384, "
            f"and {limits.MAX_OUTPUT_SIDE} a side"
        )
    return width, height


def parse_size(text: str) -> tuple[int, int]:
    """`2048`, `2k`, `2048²`, `1920X1080` or `1920×1080` -> (width, height)."""
    parts = re.split(r"(?<!p)x|[×*]", _tidy(text))
    sides = [_side(part.removesuffix("²") if len(parts) == 1 else part) for part in parts]
    width, height = sides[0], sides[-1]
    if len(sides) > 2 or width is None or height is None:
        raise ValueError(f"{text!r} is not a size. Write it like 2048, 2k or 1920x1080")
    return check_size(width, height)


def parse_seeds(text: str) -> list[int]:
    """`1-4,9` -> [1, 2, 3, 4, 9], in the order given and without repeats."""
    seeds: dict[int, None] = {}
    joined = re.sub(r"\s*(?:[-‐–—−]|\.\.)\s*", "-", _tidy(text))
    for part in re.split(r"[,;\s]+", joined.strip(",; ")):
        match = re.fullmatch(r"([0-9]{1,12})(?:-([0-9]{1,12}))?", part)
        if not match:
            raise ValueError(f"{text!r} is not a list of seeds. Write it like 3, 1-8 or 1-4,9")
        first, last = sorted((int(match[1]), int(match[2] or match[1])))
        if last > limits.MAX_SEED:
            raise ValueError(f"seed {last} is too large. The largest is {limits.MAX_SEED}")
        seeds.update(dict.fromkeys(range(first, min(last, first + limits.MAX_SEEDS) + 1)))
        if len(seeds) > limits.MAX_SEEDS:
            raise ValueError(f"{text!r} is more than {limits.MAX_SEEDS} seeds. Make them in several runs")
    return list(seeds)


def safe_name(text: str) -> str:
    """A user's name for something, as one file name that is legal everywhere and cannot leave its folder."""
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff]', "_", unicodedata.normalize("NFC", text)).strip(" .")
    # File systems count bytes, and the name gets suffixes such as _basecolor.png.
    name = name[: limits.MAX_NAME_LENGTH].encode()[:200].decode(errors="ignore").rstrip(" .")
    if re.fullmatch(r"(con|prn|aux|nul|com[0-9]|lpt[0-9]) *(\..*)?", name, re.IGNORECASE):
        name = f"_{name}"[: limits.MAX_NAME_LENGTH].rstrip(" .")
    return name or "material"
