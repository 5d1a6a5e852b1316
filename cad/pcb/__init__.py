"""Makes a KiCad board from a circuit and its layout."""
