"""GENISYS on the host: sites in the simulator, and the code line on a laptop's own ports."""
