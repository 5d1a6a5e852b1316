"""sparecard's host program: the simulator, the chip rig and the command line."""
