"""The routes of community markets."""

from fastapi import APIRouter

from app.api.community import days, homes

router = APIRouter()
for part in (homes, days):
    router.include_router(part.router)
