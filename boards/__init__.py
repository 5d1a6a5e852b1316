"""The circuits and layouts of the printed boards.

Each board's folder has its `circuit` and its `layout`, and what is made from them.
"""
