"""The board of the DAM demultiplexing card."""
