"""From text to meaning: names, numbers, units and stamps."""
