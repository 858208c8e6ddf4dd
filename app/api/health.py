"""Probes and metrics."""

import os
from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, CollectorRegistry, generate_latest
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from sqlalchemy import Row, select

from app.api.backend import backend_of
from app.api.call import Admin
from app.api.route import api_router
from app.api.views import View
from app.errors import Unavailable
from app.services.health import GAUGES, market_health
from app.store.tables import markets
from workers.queue import FAILURES

probes = APIRouter(tags=["Health"])
router = api_router("Health", "")


class Health(View):
    status: str = "ok"


@probes.get("/healthz")
async def process_lives() -> Health:
    """This process answers. It asks nothing of the database."""
    return Health()


@probes.get("/readyz")
def service_is_ready(request: Request) -> Health:
    """The database, the queue and a worker all answer. Otherwise 503, naming the first that does not."""
    backend = backend_of(request)
    with backend.quick.connect() as db:
        db.execute(select(markets.c.id).limit(1))
    try:
        backend.queue.length()
        if not backend.queue.worker_answers():
            raise Unavailable("no worker answers")
    except FAILURES:
        raise Unavailable("the queue does not answer") from None
    return Health()


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
def metrics(call: Admin) -> Response:
    """Prometheus metrics. Those of the markets come from the database, so every process gives the same."""
    registry = CollectorRegistry()
    registry.register(_MarketGauges(market_health(call.db, call.clock())))
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(REGISTRY)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


class _MarketGauges(Collector):
    def __init__(self, rows: list[Row[Any]]) -> None:
        self._rows = rows

    def collect(self) -> Iterator[Metric]:
        for name, meaning in GAUGES.items():
            family = GaugeMetricFamily(f"voltfair_{name}", meaning, labels=["market"])
            for row in self._rows:
                family.add_metric([row.id], float(getattr(row, name) or 0))
            yield family
