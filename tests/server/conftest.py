import pytest

from tests.server.running import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One server for the tests that leave it running."""
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running
