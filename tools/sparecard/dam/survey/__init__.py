"""Finds a rack's pins, levels and times, from captures of its own cards at work.

The serial line is the key, for it tells which address and which data were on the bus. A capture
goes through these modules in turn, and `surveyed_capture` leads it through them:

    line                     finds the serial line, and reads its messages
    pulses                   finds the pulses of every other channel
    strobe, timings, scans   match one channel's pulses to the messages, and the rest to their bits
    rivals                   sets out what else each channel could be, and what rules that out
    times                    measures the bus
    value_recorder           enters the levels, times and settings in the `findings`
    contradictions           checks the pins that were already known against the capture

`combined` surveys several captures together, and `verdict` judges the findings by the `budget`.
`rack_store` and `rack_output` keep them in a rack file, from which `wire_list` lists the links.
`rehearsal` gives a simulated rack to practise on, and `arrays` has two helpers for numpy.
"""
