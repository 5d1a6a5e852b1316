"""Mutation testing: how many small faults in `sparecard_core` the quick tests notice.

`catalogue` lists the mutants, `suite` runs the tests against one, and `forks` gives each run a
process of its own. docs/testing.md has the method.
"""
