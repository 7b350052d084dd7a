import pytest

import texcore
from tests.release.offer import RELEASES, arguments, find, folder_of, lost, recorded

each_release = pytest.mark.parametrize("release", RELEASES)
TASKS = [(release, task) for release in RELEASES for task in recorded(release, "requests")]


def test_the_comparison_passes_additions_and_nothing_else():
    assert not lost({"a": {"b": 1}}, {"a": {"b": 1, "c": 2}, "d": 3})
    assert lost({"a": {"b": 1, "c": 2}}, {"a": {"b": 0}}) == ["/a/c is gone", "/a/b was 1, and is 0"]


@each_release
def test_every_name_can_be_imported_from_where_it_was(release):
    assert all(find(name) is not None for name in recorded(release, "python")["names"])


@pytest.mark.parametrize("release", RELEASES[1:])
def test_errors_keep_their_codes(release):
    then = recorded(release, "errors")
    assert {name: getattr(texcore, name).code for name in then} == then
    assert all(issubclass(getattr(texcore, name), texcore.TexcoreError) for name in then)


@each_release
def test_functions_take_the_same_arguments_and_need_no_new_one(release):
    python, library = recorded(release, "python"), folder_of(release) / "library"
    texture, style = (texcore.load(library / f"{name}.safetensors") for name in ("gravel", "coffee"))
    functions = {name: find(name) for name in python["arguments"]}
    functions |= {"generate": texture.generate, "stylize": style.stylize}
    for name, then in (python["arguments"] | python["methods"]).items():
        now = arguments(functions[name])
        named = {key: facts for key, facts in then.items() if facts[1] != "VAR_KEYWORD"}
        assert not lost(named, now, name)
        assert named == then or "VAR_KEYWORD" in [kind for _, kind, _ in now.values()]
        assert not [
            key
            for key, (_, kind, default) in now.items()
            if key not in then and default == "required" and "VAR" not in kind
        ]


@each_release
def test_results_keep_their_fields_and_need_no_new_one(release):
    for name, fields in recorded(release, "python")["results"].items():
        now = find(f"texcore.jobs.results:{name}").model_fields
        assert {field for field in now if now[field].is_required()} <= set(fields) <= set(now), name


@pytest.mark.parametrize(("release", "task"), TASKS)
def test_requests_keep_their_defaults_and_take_the_same_values(release, task):
    def made(**values):
        return texcore.parse_request({"task": task} | then["least"] | values).model_dump(mode="json")

    then = recorded(release, "requests")[task]
    assert not lost(then["defaults"], made())
    for name, pairs in then["taken"].items():
        assert [[value, made(**{name: value})[name]] for value, _ in pairs] == pairs, name
