"""Trials that try to move a relay wrongly. Each is seeded, and can be small enough for a test."""
