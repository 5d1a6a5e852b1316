"""E2 on the host: profiles, sites in the simulator, captures, and a card's orders over USB."""
