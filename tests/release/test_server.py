from tests.release import conversation
from tests.release.offer import RELEASES, lost, recorded


def test_every_route_answers_with_the_same_statuses_codes_and_fields(tmp_path):
    heard = conversation.with_server(tmp_path)
    assert not [loss for release in RELEASES for loss in lost(recorded(release, "server"), heard, release)]
