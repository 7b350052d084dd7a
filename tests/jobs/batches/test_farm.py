from types import SimpleNamespace

import pytest

from texcore.jobs.batches.farm import Farm
from texcore.jobs.batches.item import Outcome
from texcore.jobs.failure import Failure


def play(workers, code_of, jobs=20):
    """Label -> error code or None, the tries that it took, and the workers that were set aside."""
    farm, codes, tries = Farm([SimpleNamespace(label=str(n)) for n in range(jobs)], lambda note: None), {}, 0
    while farm.waiting:
        ended = [outcome for _, outcome in farm.hopeless(workers)]
        for worker, item in list(farm.assign(workers)):
            tries, code = tries + 1, code_of(worker, item.label)
            outcome = Outcome.failed(item, Failure(code, "")) if code else Outcome(label=item.label, state="done")
            ended.append(farm.died(worker) if code == "dies" else farm.ended(worker, outcome))
        codes |= {outcome.label: outcome.error and outcome.error.code for outcome in ended if outcome}
    assert len(codes) == jobs
    return {label: code for label, code in codes.items() if code}, tries, set(farm.set_aside)


@pytest.mark.parametrize("code", ["cluster", "internal", "download", "output", "input", "device"])
def test_two_bad_workers_of_three_fail_no_job(code):
    failed, tries, aside = play("abc", lambda worker, job: None if worker == "c" else code)
    assert (failed, aside) == ({}, {"a", "b"}) and tries < 30


def test_a_bad_job_fails_alone_after_two_tries_and_costs_no_worker():
    assert play("abcde", lambda worker, job: "input" if job == "7" else None) == ({"7": "input"}, 21, set())


def test_with_no_fit_worker_every_job_fails_with_the_reason():
    failed, tries, _ = play("ab", lambda worker, job: "cluster")
    assert (set(failed.values()), len(failed), tries) == ({"cluster"}, 20, 2)


def test_a_job_that_kills_its_workers_is_given_up():
    assert play("ab", lambda worker, job: "dies" if job == "0" else None)[0] == {"0": "worker"}
