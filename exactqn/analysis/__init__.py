"""From a named network to its measures."""
