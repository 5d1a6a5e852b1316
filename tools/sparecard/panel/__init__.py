"""The racks in a browser. docs/panel.md is the manual.

    dam, genisys, e2   what a simulated site shows    ->  rehearsal, drill  ->
    card, line         what a real port shows         ->  live              ->  server  ->  static/

The page knows nothing of any system. It draws the parts that `layout` describes.
"""
