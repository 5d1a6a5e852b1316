"""US&S GENISYS, as service manual 6300A has it. docs/genisys.md is our manual.

    line  <->  port  <->  master, slave  <->  buffers  <->  executive, table
    bits       bytes      messages            bytes       relays

`unit` joins them up.
"""
