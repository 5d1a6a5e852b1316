"""The board of the DAM multiplexing card."""
