"""The ScR Direct Address Multiplex (DAM) system. docs/dam.md describes the protocol."""
