"""Reads users' files as people save them, writes files safely, and finds the bundled ones."""
