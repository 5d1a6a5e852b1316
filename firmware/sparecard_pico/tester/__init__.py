"""The role `tester`, for a Pico with no carrier: an end of a link, and a line instrument."""
