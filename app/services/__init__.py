"""Use cases. Each runs inside one transaction, which its caller commits."""
