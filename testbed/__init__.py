"""The code that the tests and the benchmarks both need. It imports neither."""

HANG_LIMIT = 600  # seconds. It only ends a test that has hung, and no result may rest on it.
