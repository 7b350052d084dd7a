"""The pages' Python, through the real library."""

import pkgutil
import re
import shutil
from pathlib import Path

import numpy as np

import texcore
from tests.docs.made import checked_jobs
from tests.docs.pages import each, of_kind, rooted


@each("python")
def test_python_makes_what_it_says(snippet, folder, wall_model, capsys):
    shutil.copy(wall_model, folder)
    # Inline code has no room for its imports or its paths.
    names = {} if snippet.language else {name: getattr(texcore, name) for name in texcore.__all__}
    code = snippet.text.replace("source=...", "source='wall.jpg'").replace("output=...", "output='made'")
    exec(compile("\n" * snippet.line + rooted(code, folder), snippet.page, "exec"), names)

    pictures = re.findall(r"(?m)^(\w+) = .*\.(?:generate|stylize)\(", code)
    for picture in map(names.get, pictures):
        assert picture.dtype == np.float32 and 0 <= picture.min() < picture.max() <= 1
    for name, dtype, sides in re.findall(r"(?m)^(\w+) = .*# (\w+) \((.*?)\)", code):
        assert names[name].dtype == dtype
        for said, side in zip(sides.split(", "), names[name].shape, strict=True):
            assert said in (str(side), "H", "W")
    assert len(checked_jobs()) == len(re.findall(r"\brun\(", code))
    if re.search(r"(?m)^print\(.*\.maps\[", code):
        assert Path(capsys.readouterr().out.splitlines()[-1]).is_file()


def test_dotted_names_exist():
    assert all(pkgutil.resolve_name(snippet.text) for snippet in of_kind("name"))
