import contextlib
import re
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from texcore import limits
from texcore.values import parse_seeds, parse_size, safe_name

sides = st.integers(limits.MIN_OUTPUT_SIDE, 16_384)
spaces = st.sampled_from(["", " ", "\t", "\u00a0"])
near_misses = st.text("0123456789xX×*kKpx.,;-– ²٣e+_", max_size=24) | st.text(max_size=24)


@pytest.mark.parametrize(
    "text, size",
    [
        ("2048", (2048, 2048)),
        ("2k", (2048, 2048)),
        ("1024²", (1024, 1024)),
        ("1.5K x 0.5k", (1536, 512)),
        ("１０２４", (1024, 1024)),
        ("64pxx32px", (64, 32)),
    ],
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize(
    "text",
    ["", "x", "0", "15", "-64", "64x", "64x64x64", "64.5", "1e3", "nan", "900000x900000", "32k", "64x32²", "10³"],
)
def test_bad_sizes(text):
    with pytest.raises(ValueError, match=r"not a size|too small|too large"):
        parse_size(text)


@given(sides, sides, st.sampled_from("xX×*"), spaces, st.sampled_from(["", "px", " PX"]))
def test_any_spelling_of_a_size(width, height, times, space, unit):
    assert parse_size(f"{space}{width}{space}{times}{space}{height}{unit}{space}") == (width, height)


@given(near_misses)
def test_any_text_is_a_size_within_the_limits_or_a_value_error(text):
    with contextlib.suppress(ValueError):
        width, height = parse_size(text)
        assert min(width, height) >= limits.MIN_OUTPUT_SIDE and width * height <= limits.MAX_OUTPUT_PIXELS


@given(
    st.lists(
        st.tuples(st.integers(0, 40) | st.integers(0, limits.MAX_SEED - 20), st.integers(0, 20)), min_size=1, max_size=8
    ),
    st.sampled_from([",", ", ", ";", " "]),
    st.sampled_from(["-", " - ", "–", ".."]),
)
def test_any_spelling_of_seeds(runs, comma, dash):
    text = comma.join(f"{first}{dash}{first + more}" if more else str(first) for first, more in runs)
    expected = [seed for first, more in runs for seed in range(first, first + more + 1)]
    assert parse_seeds(text) == list(dict.fromkeys(expected))


@pytest.mark.parametrize(
    "text", ["", "-1", "1-", "1-2-3", "a", "1.5", "0-1024", "0-2000000000", "2147483648", "9" * 5000, "2³"]
)
def test_bad_seeds(text):
    with pytest.raises(ValueError, match="seed"):
        parse_seeds(text)


@given(near_misses)
def test_any_text_is_seeds_within_the_limits_or_a_value_error(text):
    with contextlib.suppress(ValueError):
        seeds = parse_seeds(text)
        assert 0 < len(seeds) == len(set(seeds)) <= limits.MAX_SEEDS
        assert 0 <= min(seeds) <= max(seeds) <= limits.MAX_SEED


@given(st.text(st.characters(), max_size=120) | st.text("./\\: con1", max_size=12))
@example("../../etc/passwd")
@example("C:\\x")
@example("NUL.txt")
@example("con .txt")
@example("\udc80")
@example("石" * 100)
def test_any_name_becomes_one_legal_file_name(text):
    name = safe_name(text)
    assert PurePosixPath(name).parts == PureWindowsPath(name).parts == (name,)
    assert name == name.strip(". ") == safe_name(name)
    assert len(name) <= limits.MAX_NAME_LENGTH and len(name.encode()) <= 201
    assert not re.search(r'[\x00-\x1f<>:"|?*]', name)
    assert name.partition(".")[0].rstrip().upper() not in ("CON", "NUL", "AUX", "PRN", "COM1")


def test_an_ordinary_name_is_kept():
    assert safe_name("Mur d'été [2] 100% 石") == "Mur d'été [2] 100% 石"
