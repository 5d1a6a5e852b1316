"""The PIO programs, and nothing else: the host assembles these same files for its tests.

Every input reads 1 when it is on (see `pins.pio_input`). An output's level is an argument of the
function that builds the program, because `asm_pio` hides a module's globals from it.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Program = Any  # what `asm_pio` returns: a list, whose first item is the instructions
