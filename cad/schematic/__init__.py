"""Makes a KiCad schematic from a circuit."""
