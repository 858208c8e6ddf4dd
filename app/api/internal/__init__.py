"""The routes of the internal market."""

from fastapi import APIRouter

from app.api.internal import bids, offers, previews

router = APIRouter()
for part in (offers, bids, previews):
    router.include_router(part.router)
