"""Runs Voltfair on one machine, with PostgreSQL and Valkey from their wheels where no URL is given."""

from app.embedded.service import Service, running_service
from app.embedded.stack import database_of, servers

__all__ = ["Service", "database_of", "running_service", "servers"]
