"""The Celery app, and the sending side of its queue. Redis only wakes workers: a lost message loses no work."""

import re
from contextlib import suppress
from typing import Any
from urllib.parse import SplitResult, parse_qs, unquote, urlsplit

import redis
from celery import Celery
from kombu.exceptions import KombuError
from kombu.transport.redis import Channel

from app.errors import BadInput
from app.settings import Settings

QUEUE = "voltfair"
TASK = "voltfair.run_job"
PROBE = "voltfair.probe"
FAILURES = (KombuError, redis.RedisError, OSError)
_CHORE_PRIORITY = 9
"""The lowest. Redis keeps such messages in a list of their own, which is read only while the main one is empty."""
_CHORE_LIST = f"{QUEUE}{Channel.sep}{_CHORE_PRIORITY}"
_TIMEOUTS = {"socket_timeout": 1, "socket_connect_timeout": 1}


def celery_app(settings: Settings, *, consuming: bool = False) -> Celery:
    url = settings.need_redis_url()
    app = Celery("voltfair", broker=_broker_url(url), set_as_current=consuming)
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        task_time_limit=settings.task_seconds,
        # A sender must fail fast. A worker waits on its socket, and reconnects for as long as it takes.
        broker_transport_options={"socket_connect_timeout": 1}
        if consuming
        else {**_TIMEOUTS, "max_retries": 0},
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_prefetch_multiplier=1,
        worker_max_tasks_per_child=10_000,
        worker_lost_wait=1,
        worker_proc_alive_timeout=30,
        worker_redirect_stdouts=False,
    )
    if url.startswith("rediss://"):
        app.conf.broker_use_ssl = _tls_options(url)
    return app


class Queue:
    """Every method raises one of `FAILURES` within about two seconds when Redis is away."""

    def __init__(self, settings: Settings) -> None:
        self._celery = celery_app(settings)
        self._redis = redis.Redis.from_url(settings.need_redis_url(), retry=None, **_TIMEOUTS)

    def send(self, job: str, market_id: str) -> None:
        priority = _CHORE_PRIORITY if job == "chore" else None
        self._celery.send_task(TASK, (job, market_id), priority=priority, retry=False, ignore_result=True)

    def send_following(self, job: str, market_id: str) -> None:
        """After a step of a market's work. Chores go out twice while none wait, and so reach every idle worker."""
        for _ in range(2 if job == "chore" and not self.length("chore") else 1):
            self.send(job, market_id)

    def send_probe(self, queue: str) -> None:
        self._celery.send_task(PROBE, queue=queue, retry=False, ignore_result=True)

    def length(self, job: str | None = None) -> int:
        """How many messages wait in this job's list; by default in the main one."""
        return int(self._redis.llen(_CHORE_LIST if job == "chore" else QUEUE))

    def worker_answers(self) -> bool:
        with self._celery.connection_for_write() as connection:
            return bool(self._celery.control.ping(timeout=2, limit=1, connection=connection))


def _tls_options(url: str) -> dict[str, Any]:
    """Given apart, since Celery loses those in a URL, such as a private authority's `ssl_ca_certs`."""
    given = redis.ConnectionPool.from_url(url).connection_kwargs
    options = {"ssl_cert_reqs": "required"} | {name: given[name] for name in given if name.startswith("ssl_")}
    if options["ssl_cert_reqs"] not in ("required", "optional", "none"):
        raise BadInput("ssl_cert_reqs must be required, optional or none", field="VOLTFAIR_REDIS_URL")
    return options


def _split(url: str) -> SplitResult:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme not in ("redis", "rediss") or (
            parts.port != 0 and re.fullmatch(r"/?\d*", parts.path)
        ):
            return parts
    raise BadInput(
        "is not a Redis URL (redis://host:6379/0). A password with special characters goes in "
        "VOLTFAIR_REDIS_PASSWORD",
        field="VOLTFAIR_REDIS_URL",
    )


def _broker_url(url: str) -> str:
    parts = _split(url)
    if parts.scheme in ("redis", "rediss"):
        kept = [option for option in parts.query.split("&") if not option.startswith("ssl_")]
        return parts._replace(query="&".join(kept)).geturl()
    if parts.scheme != "unix":
        raise BadInput("must start with redis://, rediss:// or unix://", field="VOLTFAIR_REDIS_URL")
    database = parse_qs(parts.query).get("db", ["0"])[0]
    return f"redis+socket://{parts.netloc}{unquote(parts.path)}?virtual_host={database}"
