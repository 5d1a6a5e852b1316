"""The commands that serve every system, and the parts that any command is built from."""
