"""The fault finder, which goes from what a technician sees to a list of what to change.

docs/diagnose.md is its manual. In this package, "the manual" is that of the original equipment.

- A *question* is one thing to observe, such as a lamp. Its *key* names it, like `office.SYSTEM_OK`.
- A *look* is the group of questions that one prompt asks, such as all the LEDs of a rack.
- A *suspect* is one possible fault, with the unit to change for it.
- A *sign* gives the probability of each answer to one question, supposing one fault.
- A fault's *picture* is its signs for all the questions.
- A *trial* plants a fault on the simulator, to see whether the fault finder finds it.

`suspects` lists every single fault, and `picture` works out the signs of each from the manual's
rules. `finder` scores the pictures against the answers, and `guide` asks for the looks that
`next_question` chooses. None of them runs the simulator, so the simulator can be used to test them.
"""
