from tests.release import conversation
from tests.release.offer import lost, recorded


def test_every_route_answers_with_the_same_statuses_codes_and_fields(tmp_path):
    assert not lost(recorded("server"), conversation.with_server(tmp_path))
