"""The internal market: homes sell stored energy to the cars at a charging hub."""
