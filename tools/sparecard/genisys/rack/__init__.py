"""The simulation of a GENISYS site in virtual time: its lines, and each of its units."""
