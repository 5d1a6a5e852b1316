"""The host's side of US&S GENISYS, whose manual is docs/genisys.md.

Section numbers in this package are those of the original's service manual, 6300A.
"""
