"""Pictures of results, with no display: maps, arrows, and the figures made of them."""
