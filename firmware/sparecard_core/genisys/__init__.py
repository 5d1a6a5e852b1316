"""A US&S GENISYS unit, as service manual 6300A describes it. docs/genisys.md is our manual.

    line  <->  port  <->  master, slave  <->  buffers  <->  executive, table
    bits       bytes      messages            bytes       relays

`unit` joins them up. On a card it is all called from the service loop, one call at a time. Nothing
in this package runs in an interrupt, so none of its state needs a lock.
"""
