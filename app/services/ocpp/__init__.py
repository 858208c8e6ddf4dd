"""What the OCPP gateway does with the database. Nothing here knows an OCPP version or a socket."""
