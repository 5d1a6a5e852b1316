"""A DAM site in virtual time. Times are whole nanoseconds from power-up."""
