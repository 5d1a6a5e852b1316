"""The GENISYS development system, whose manual is docs/logic.md.

sources, stock                 find a program's text
tokens, cursor, parser         read it into the classes of `syntax`
program                        looks up its names, and checks them
generator                      makes the table that a card's executive runs
compiler                       does all of those in turn, and keeps its errors in `problems`
oscillation, delivery          find logic that will not settle, or will never be delivered
listing                        writes what a person reads of the result
table_check                    checks a table that was compiled before
session, workbench, screens    are the simulator, which steps a program by hand
"""
