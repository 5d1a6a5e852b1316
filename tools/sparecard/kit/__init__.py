"""The field kit: what is done to a Pico through its USB port."""
