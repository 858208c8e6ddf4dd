"""PostgreSQL tables and queries."""
