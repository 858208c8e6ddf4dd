"""The HTTP interface: routers, schemas, authentication and errors."""
