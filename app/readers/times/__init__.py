"""From stamps to instants and intervals."""
