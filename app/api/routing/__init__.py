"""The routes of routing among micro-grids."""

from fastapi import APIRouter

from app.api.routing import holds, microgrids

router = APIRouter()
router.include_router(microgrids.router)
router.include_router(holds.router)
