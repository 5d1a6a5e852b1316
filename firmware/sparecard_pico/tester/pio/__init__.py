"""The PIO program that only a tester has. See `sparecard_pico.pio`."""
