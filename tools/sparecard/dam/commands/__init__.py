"""DAM's own commands, and its part in the shared ones. Its manifest lists them."""
