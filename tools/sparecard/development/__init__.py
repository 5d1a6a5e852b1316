"""Tools that the Makefile runs to set up a developer's environment. No command imports them."""
