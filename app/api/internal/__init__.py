"""The routes of the internal market."""

from fastapi import APIRouter

from app.api.internal import bids, book, offers, previews

router = APIRouter()
for part in (offers, bids, book, previews):
    router.include_router(part.router)
