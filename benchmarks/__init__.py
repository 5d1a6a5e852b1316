"""The programs that measure the figures in docs/figures.md, and hold them to their targets."""
