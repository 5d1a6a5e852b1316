"""The board of the extender, which brings an original DAM card's pins out of its rack."""
