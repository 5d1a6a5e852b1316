"""Spares the emulator the passes of a shift register scanner in which nothing changes.

A mux or demux card scans its registers 25,000 times a second, and that would be most of the cost
of emulating it. Once a pass has left both the state machine and the registers as it found them,
every later one would too. So the machine is *parked* until something disturbs either. It then
skips a whole number of passes and steps through the rest, which leaves it where it would have been.

Times here are rp2040py's for PIO, in 256ths of a cycle. Its `cycle_fp` is the present time, and a
machine's `next_due_fp` is the time of that machine's next step.
"""

from typing import Any

_NEVER = 1 << 61


class ScanSkipper:
    """What parks and wakes the scanner of `mcu`, which is rp2040py's RP2040."""

    def __init__(self, mcu: Any) -> None:  # noqa: ANN401
        self._machines = [machine for pio in mcu.pio for machine in pio.machines]
        # For each state that a pass has ended in since the last disturbance: when the machine's
        # next step was due, the first time.
        self._first_due: dict[object, int] = {}
        # The machine that is parked, if any; when its next step was due; and how often it repeats.
        self._parked: tuple[Any, int, int] | None = None

    def mark(self, clock_gpio: int, registers: object) -> None:
        """Note the end of a pass, and park the scanner if it has been in this state before.

        The scanner is the machine whose side-set begins at `clock_gpio`. `registers` is any
        hashable value that stands for all that the shift registers hold.
        """
        for machine in self._machines:
            if not machine.enabled:
                continue
            sideset_base = (machine.pin_ctrl >> 10) & 31
            if sideset_base != clock_gpio:
                continue
            if not machine.tx_fifo.empty:  # a word that is waiting may change the next pass
                continue
            state = (
                registers,
                machine.pc,
                machine.x,
                machine.y,
                machine.input_shift_reg,
                machine.input_shift_count,
                machine.output_shift_reg,
                machine.rx_fifo.item_count,
            )
            due = machine.next_due_fp
            period = due - self._first_due.setdefault(state, due)
            if period:  # it is 0 the first time that a pass ends in this state
                self._parked = machine, due, period
                machine.next_due_fp = _NEVER
                machine.pio.recompute_due()

    def disturb(self) -> None:
        """Wake the scanner if it is parked, and bring it up to the present.

        Call it before anything changes that the machine or the registers would notice.
        """
        self._first_due.clear()
        if not self._parked:
            return
        machine, due, period = self._parked
        self._parked = None
        pio = machine.pio
        overdue = max(pio.cycle_fp - due, 0)  # it may be woken before it has missed a step
        whole_periods = overdue // period
        machine.next_due_fp = due + whole_periods * period
        while machine.next_due_fp <= pio.cycle_fp:
            machine.step()
            pio.check_changed_pins()
        pio.recompute_due()
        self._first_due.clear()  # those steps may have marked a pass
