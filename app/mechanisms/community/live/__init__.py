"""A community's day as it is lived: re-planning, booking cars at chargers, and settling on meters."""
