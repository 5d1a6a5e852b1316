"""Files and serial ports, read as edges and bytes. docs/lines.md is the manual.

Every reader is a stream, so a capture of any length takes the same memory. Each system's `line`
package makes messages of what they give.

    source, kinds                 opening a file, and telling what it is
    logic, sigrok, samples        a logic analyser's or a scope's levels
    cells, grid, headings, table  finding the table in a CSV file
    channels, rounding            what its columns hold, and whether its times will do
    edges, traces, uart           those as edges, and as characters
    plain, dumps, stamps          files of bytes
    recording                     what `monitor` records
    characters                    an analyser's table of characters
    frames, packets, repeats      network captures
    coverage, silences            when a capture was listening, and when its line was silent
    wall_clock                    the times of day in tables and logs
    port, reopening               a serial port, and one that goes and comes back
    monitoring, watch             following a live line, and what is shown of it
"""
