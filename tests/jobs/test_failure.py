from texcore.jobs import failure


def test_a_missing_cpp_runtime_is_named_only_where_it_is_missing(monkeypatch):
    error = OSError('[WinError 126] Error loading "c10.dll" or one of its dependencies.')
    assert "Visual C++" not in failure.Failure.of(error).message
    monkeypatch.setattr(failure.sys, "platform", "win32")
    assert "Visual C++" in failure.Failure.of(error).message
