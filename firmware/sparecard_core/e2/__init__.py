"""The Bell System E2 status reporting and control system, as its section 201-644-112 has it.

One *central* polls up to 32 *remotes*, which share one or two *networks*. A remote's address is
its *station*. docs/e2.md is our manual, and a number such as 4.06 is a paragraph of Bell's.

    a central:   line  <->  port  <->  network  <->  central  ->  panel
    a remote:    line  <->  port  <->  remote   <->  device

A *word* is the 17 information bits that go on the line together. Here it is a number, whose lowest
bit is bit 1: the first to be sent. `profile` says what each bit means. In `panel` and `device`,
which do not touch the line, a word is 16 bits.

Nothing in this package runs in an interrupt. Each `now` is a tick, as `sparecard_core.ticks` has.
"""
