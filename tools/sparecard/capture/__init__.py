"""Files and serial ports, read as edges and bytes. docs/lines.md is the manual.

Every reader is a stream, so a capture of any length takes the same memory. Each system's `line`
package makes messages of what they give.

    blocks                         one byte of a line, with its time and any error
    source, kinds                  opening a file, and telling what it is
    logic, sigrok, samples         a logic analyser's or a scope's levels
    records, cells, grid, table    finding the table in a CSV file
    headings, time_columns         what its headings say, and which columns are times
    first_pass, channels           what its other columns hold
    rounding                       whether its times are fine enough
    edges, traces, framer, uart    levels as edges, and edges as characters
    plain, dumps, stamps           files of bytes
    recording, edge_recording      what `monitor` records
    characters                     an analyser's table of characters
    pcap_files, frames             a network capture, as frames and as IP packets
    packets, repeats               the bytes that those carry, each once and in order
    coverage, silences             when a capture was listening, and when its line was silent
    wall_clock                     the times of day in tables and logs
    port, port_problems, adapters  a serial port, and what can be wrong with one
    line_port, reopening_port      any live port, and one that goes and comes back
    monitor_thread, watch          following a live line, and what is shown of it
"""
