import pytest

import texcore
from tests.release.offer import RELEASE, arguments, find, lost, recorded

PYTHON, REQUESTS = recorded("python"), recorded("requests")


def test_the_comparison_passes_additions_and_nothing_else():
    assert not lost({"a": {"b": 1}}, {"a": {"b": 1, "c": 2}, "d": 3})
    assert lost({"a": {"b": 1, "c": 2}}, {"a": {"b": 0}}) == ["/a/c is gone", "/a/b was 1, and is 0"]


def test_every_name_can_be_imported_from_where_it_was():
    assert all(find(name) is not None for name in PYTHON["names"])


def test_functions_take_the_same_arguments_and_need_no_new_one():
    texture, style = (texcore.load(RELEASE / "library" / f"{name}.safetensors") for name in ("gravel", "coffee"))
    functions = {name: find(name) for name in PYTHON["arguments"]}
    functions |= {"generate": texture.generate, "stylize": style.stylize}
    for name, then in (PYTHON["arguments"] | PYTHON["methods"]).items():
        now = arguments(functions[name])
        named = {key: facts for key, facts in then.items() if facts[1] != "VAR_KEYWORD"}
        assert not lost(named, now, name)
        assert named == then or "VAR_KEYWORD" in [kind for _, kind, _ in now.values()]
        assert not [
            key
            for key, (_, kind, default) in now.items()
            if key not in then and default == "required" and "VAR" not in kind
        ]


@pytest.mark.parametrize(("name", "fields"), PYTHON["results"].items(), ids=PYTHON["results"])
def test_results_keep_their_fields_and_need_no_new_one(name, fields):
    now = find(f"texcore.jobs.results:{name}").model_fields
    assert {field for field in now if now[field].is_required()} <= set(fields) <= set(now)


@pytest.mark.parametrize("task", REQUESTS)
def test_requests_keep_their_defaults_and_take_the_same_values(task):
    def made(**values):
        return texcore.parse_request({"task": task} | then["least"] | values).model_dump(mode="json")

    then = REQUESTS[task]
    assert not lost(then["defaults"], made())
    for name, pairs in then["taken"].items():
        assert [[value, made(**{name: value})[name]] for value, _ in pairs] == pairs, name
