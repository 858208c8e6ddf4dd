"""The internal market's paper: its day, its members and its experiments."""
