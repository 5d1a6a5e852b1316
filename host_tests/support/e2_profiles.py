"""A word profile for the tests of E2, in a file that imports nothing."""

# Everything in it differs from the assumed one.
OTHER = """
name = "other"
bit_rate = 1200
preparatory = "110101"
polynomial = "x^7 + x^3 + x^2 + 1"
inverted = "1011001"
first_address = 16
reply_ms = 90
closure_ms = 120

[words]
poll = "1 1 sssssss xxxxx 000"
display = "1 1 sssssss xxxxx 001"
switch = "1 1 sssssss xxxxx 010"
transmit = "1 1 sssssss xxxxx 011"
turnaround = "1 1 sssssss xxxxx 100"
which_display = "1 0 dddddd 101010101"
which_switch = "1 0 kkkkkk 110011001"
pattern = "1 0 ppppppppppppppp"
alarms = "0 r 111 AAAAAA xxxxxx"
statuses = "0 VVVVVVVVVVVVVVVV"
acknowledgement = "0 1111111111111111"
address = "0 ic oooo sssssss 011"
data = "0 vvvvvvvvvvvvvvvv"
"""
