"""Assembles the API."""

from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api import chargers, draws, health, markets, members, readings, series, sessions, slots, statements
from app.api.description import INTRODUCTION, complete
from app.api.observing import Observer
from app.api.ocpp import router as ocpp_router
from app.api.problems import answer_errors
from app.services.mechanism import MECHANISMS


def create_api() -> FastAPI:
    app = FastAPIOffline(
        title="Voltfair",
        version=version("voltfair"),
        description=INTRODUCTION,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.include_router(health.probes)
    for module in (chargers, markets, series, members, sessions, draws, slots, readings, statements, health):
        app.include_router(module.router)
    app.include_router(ocpp_router)
    for name in MECHANISMS:
        app.include_router(import_module(f"app.api.{name}").router)
    answer_errors(app)
    app.add_middleware(Observer)

    generated = app.openapi
    app.openapi = cache(lambda: complete(generated()))  # type: ignore[method-assign]
    return app


def describe_api() -> dict[str, Any]:
    return create_api().openapi()
