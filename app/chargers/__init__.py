"""The OCPP gateway: 1.6J and 2.0.1 at /ocpp/{charger id}.

`endpoint` signs a charger in, `conversation` answers it and sends it profiles, and a `courier` for each market
decides when. `v16` and `v201` hold all that differs between the versions.
"""
