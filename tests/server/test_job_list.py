import os

import pytest
from texcore_server.job_list import CANCELLED, MAX_ENDED_JOBS, JobList
from texcore_server.protocol import Refusal
from texcore_server.scratch import Previews, remove_partial_files

from texcore import limits
from texcore.files import replacing
from texcore.jobs.failure import Failure


def test_a_full_queue_refuses_until_a_job_ends(tmp_path):
    listed = JobList(tmp_path)
    jobs = [listed.add({"task": "doctor"}) for _ in range(limits.MAX_QUEUED_JOBS)]
    with pytest.raises(Refusal) as refusal:
        listed.add({"task": "doctor"})
    assert refusal.value.status == 429
    listed.end(jobs[5], CANCELLED)
    assert listed.add({"task": "doctor"}).state == "queued"


def test_only_the_first_ending_counts(tmp_path):
    listed = JobList(tmp_path)
    job = listed.add({"task": "doctor"})
    for outcome in (CANCELLED, {"notes": []}, Failure("worker", "Died.")):
        listed.end(job, outcome)
    assert (job.state, job.result, job.error) == ("cancelled", None, None)


def test_old_jobs_are_forgotten_with_their_files_but_waiting_ones_never(tmp_path):
    listed = JobList(tmp_path)
    waiting, oldest = listed.add({"task": "doctor"}), listed.add({"task": "doctor"})
    oldest.previews.folder.mkdir()
    listed.end(oldest, {})
    for _ in range(MAX_ENDED_JOBS):
        listed.end(listed.add({"task": "doctor"}), {})
    assert len(listed.jobs) == MAX_ENDED_JOBS + 1 and listed.find(waiting.id) is waiting
    assert oldest.id not in listed.jobs and not oldest.previews.folder.exists()


def test_a_few_previews_stay_and_a_real_output_is_never_removed(tmp_path):
    previews = Previews(tmp_path / "job")
    previews.folder.mkdir()
    files = [tmp_path / "output.png", *(previews.folder / f"{number}.png" for number in range(9))]
    for file in files:
        file.touch()
        previews.add(str(file), None)
        previews.add(None, None)
    assert previews.picture == str(files[-1])
    assert [file for file in files if file.exists()] == [files[0], *files[-4:]]


def test_a_dead_workers_half_written_files_are_removed_and_no_others(tmp_path):
    output = tmp_path / "[out]"
    with replacing(output / "seed" / "map.png") as partial:
        partial.touch()
        remove_partial_files({"output": str(output)}, os.getpid() + 1)
        assert partial.exists()
        remove_partial_files({"output": str(output)}, os.getpid())
        assert not partial.exists()
        partial.touch()
