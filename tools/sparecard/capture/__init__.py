"""Listening to a real line, live or from a file. docs/lines.md is the manual.

Every reader is a stream, so a capture of any length takes the same memory.

    logic, then framing   a logic analyser's edges
    plain, recording      files of bytes                      ->  blocks  ->  messages  ->  words
    port                  a serial port
"""
