"""The scenario language: a commissioning test in plain text. docs/scenarios.md is its reference."""
