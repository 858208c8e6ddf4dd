"""The routes of the off-grid broker."""

from fastapi import APIRouter

from app.api.broker import curves, demand, supply

router = APIRouter()
router.include_router(supply.router)
router.include_router(demand.router)
router.include_router(curves.router)
