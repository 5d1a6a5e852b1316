"""Released code that sparecard itself does not use. It is kept for programs that import it."""
