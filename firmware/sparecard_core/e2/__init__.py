"""Bell System E2, as section 201-644-112 has it. docs/e2.md is our manual.

    line  <->  port, profile  <->  network  <->  central        or        port  <->  remote

A word is a number here, whose lowest bit is bit 1: the first to be sent.
"""
