"""The order in which workers get their messages, on real Valkey."""

import pytest

from workers.queue import QUEUE, Queue, celery_app


@pytest.fixture
def settings(service):
    """A Redis database that no worker reads."""
    return service.settings.model_copy(
        update={"redis_url": service.settings.redis_url.split("?")[0] + "?db=2"}
    )


@pytest.fixture
def take_all(settings):
    def take():
        jobs = []
        with celery_app(settings).connection_for_read() as connection:
            while message := connection.default_channel.basic_get(QUEUE, no_ack=True):
                jobs.append(message.decode()[0][0])
        return jobs

    yield take
    take()


def test_a_slot_and_a_plan_overtake_the_chores_that_wait(settings, take_all):
    queue = Queue(settings)
    for job in ("chore", "chore", "wake", "chore", "clear"):
        queue.send(job, "depot")
    assert (queue.length(), queue.length("chore")) == (2, 3)
    assert take_all() == ["wake", "clear", "chore", "chore", "chore"]


def test_chores_call_in_another_worker_only_while_none_of_them_wait(settings, take_all):
    queue = Queue(settings)
    for job in ("chore", "chore", "clear"):
        queue.send_following(job, "depot")
    assert take_all() == ["clear", "chore", "chore", "chore"]
