"""The chip rig: emulated RP2040s that run the real image, on carriers wired from boards/."""
