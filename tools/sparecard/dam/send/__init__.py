"""`sparecard dam send`: plays the far end of a line, through a tester or a serial adapter."""
