"""The role `tester`: a bare Pico that tests itself, is an end of a link, and works a line."""
