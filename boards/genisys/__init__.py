"""The board of the carrier of a GENISYS or E2 unit."""
