"""A whole Voltfair of the demo's own, in a folder that is removed afterwards."""

import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
from pydantic import SecretStr, ValidationError

from app.clock import instant, stamp
from app.demo import Demo
from app.demo.chargers import Chargers
from app.demo.client import PATIENCE_SECONDS, Json, MarketClient
from app.embedded import Service, running_service
from app.errors import BadInput
from app.listening import PortInUse
from app.schema import cause_of
from app.services.audit import Audit, audit
from app.services.market_settings import MarketSettings
from app.services.markets import list_markets
from app.services.upkeep import command_engine
from app.settings import load_settings
from app.store.database import snapshot

MARKET_ID = "demo"


@dataclass(frozen=True)
class Stage:
    service: Service
    admin_token: str
    folder: Path
    log_file: Path

    def audit(self) -> Audit:
        with command_engine(self.service.settings) as engine, snapshot(engine) as db:
            return audit(db, list_markets(db))


@contextmanager
def temporary_service(host: str, ports: list[int]) -> Iterator[Stage]:
    """Listens on the first of the ports that is free. The environment's database and queue are never used."""
    token = secrets.token_urlsafe(32)
    own = {"database_url": None, "redis_url": None, "heartbeat_file": None, "rate_limit": 0}
    settings = load_settings().model_copy(update={**own, "admin_token": SecretStr(token)})
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="voltfair-demo-")))
        folder, log_file = scratch / "data", scratch / "service.log"
        for port in ports:
            starting = running_service(folder, settings, host=host, port=port, log_file=log_file)
            try:
                service = stack.enter_context(starting)
                break
            except PortInUse:
                if port == ports[-1]:
                    raise
        yield Stage(service, token, folder, log_file)


def market_settings(demo: Demo, mechanism: str) -> Json:
    """Checked here as the API will check them, so that a bad choice is refused before a server starts."""
    for name in demo.unused_settings:
        if name in demo.choices.settings():
            raise BadInput(f"plays no part under --mechanism {mechanism}", field=_flag(name))
    fixed = {
        "id": MARKET_ID,
        "mechanism": mechanism,
        "currency": demo.day.currency,
        "timezone": demo.day.timezone,
        "slot_minutes": demo.slot_minutes,
        "test_clock": stamp(instant(int(demo.day.edges[0]))),
    }
    settings = demo.settings() | demo.choices.settings() | fixed
    try:
        MarketSettings.model_validate(settings)
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise BadInput(cause_of(error), field=_flag(str(error["loc"][0]))) from None
    return settings


def _flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


@contextmanager
def open_market(
    url: str,
    admin_token: str,
    demo: Demo,
    settings: Json,
    chargers: Callable[[MarketClient], Chargers],
    *,
    shared: bool = False,
) -> Iterator[None]:
    """Open the demo's market and set it up."""
    # A proxy named in the environment is not for this machine's own address.
    with httpx.Client(base_url=url, timeout=PATIENCE_SECONDS, trust_env=False) as http:
        demo.market = MarketClient(http, admin_token, settings, shared=shared)
        with closing(chargers(demo.market)) as demo.chargers:
            demo.set_up()
            yield
