"""`sparecard bench`, which tests a card that is out of its rack.

- The *bench plug* loops the carrier's outputs back to its inputs.
- *Word boards* are the input and output boards that some carriers have on a cable.
- A *strap* is a wire on a rack's backplane that sets a card's mode.
- The *technician* answers the checks that need eyes and hands. The emulator has its own.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

from sparecard.commands.activity import say
from sparecard.commands.force import ForceOption
from sparecard.commands.kit import (
    PortOption,
    emulated_files,
    emulating,
    is_emulator,
    mention_stepping,
)
from sparecard.commands.records import RecordOption, path_for, refuse_if_there, run_and_save
from sparecard.errors import InputError
from sparecard.hardware.boards import TESTER, carrier_of, load_board
from sparecard.hardware.netlist import load_netlist
from sparecard.kit.bench import BenchTest
from sparecard.kit.board_model import refuse_other_boards
from sparecard.kit.card import ConnectedCard, plugged_in, talking
from sparecard.kit.word_bench import WithAMeter, WordBenchTest

_IS_A_TESTER = "this is a tester, which has no carrier to test; run `sparecard selftest`"
# The plug joins both mode straps. So a card that has it fitted, and that still runs in one mode,
# has the other mode's strap open. These are those straps, by the mode that it runs in.
_OTHER_STRAPS = {"mux": "Lc14", "demux": "Lc12"}


class _AtTheKeyboard:
    """The technician who is running the command, and who is asked on the terminal."""

    def sees(self, lamp: str) -> bool:
        """Ask whether this is the only LED lit or, with no name, whether all are out."""
        question = f"Is {lamp} the only LED lit?" if lamp else "Are all the LEDs out?"
        return typer.confirm(question, default=None, err=True)

    def finds_closed(self, bit: int) -> bool:
        """Ask whether this is a word board's only closed contact or, for 0, whether none is."""
        if bit:
            question = f"Is contact {bit} the only one closed, with its LED lit?"
        else:
            question = "Is every contact open, and every red LED out?"
        return typer.confirm(question, default=None, err=True)

    def closes(self, switch: str) -> None:
        """Ask for this switch alone to be closed or, with no name, for all to be opened."""
        task = f"Close {switch} alone" if switch else "Open every contact and switch"
        typer.prompt(f"{task}, and press Enter", default="", show_default=False, err=True)


def bench(
    port: PortOption = "auto",
    record: RecordOption = None,
    questions: Annotated[
        bool, typer.Option(help="Check the LEDs and the contacts, which needs someone there.")
    ] = True,
    word_boards: Annotated[
        bool,
        typer.Option(
            "--word-boards", help="Test the word boards on its cable, and not the carrier."
        ),
    ] = False,
    force: ForceOption = False,
) -> None:
    """Test a card that is out of its rack and has the bench plug fitted, and save a record."""
    refuse_if_there(record, force)
    with _card(port, word_boards) as (card, technician), talking(card):
        answerer = technician if questions else None
        _stop_for_the_test(card)
        card.enter()
        try:
            refuse_other_boards(card)
            test: BenchTest
            if word_boards:
                test = WordBenchTest(card, card.emulated, answerer)
            else:
                test = BenchTest(card, card.emulated)
        except InputError:
            card.resume()
            raise
        result = test.record
        path = record or path_for("bench", result)
        say(f"Testing the {result.role} card with Pico {result.pico}, firmware {result.firmware}")
        mention_stepping(card)
        try:
            run_and_save(result, test.run(answerer), path, say, force)
        except typer.Abort:
            say("\nNo answer came. --no-questions leaves these checks out.", err=True)
        finally:
            with suppress(InputError), talking(card):  # a first failure is the one to report
                test.finish()
                card.resume()
    say(f"Result: {result.verdict}. The record is {path}.")
    raise typer.Exit(0 if result.verdict.startswith("passed") else 1)


def _stop_for_the_test(card: ConnectedCard) -> None:
    """Stop the card's firmware if it is running, but refuse a tester or a card in service."""
    report = card.report()
    if not report:
        return
    if report.role == TESTER:
        raise InputError(_IS_A_TESTER, card.name)
    if report.in_service:
        cure = "take it out of its rack, and fit the bench plug"
        if strap := _OTHER_STRAPS.get(report.facts.get("mode", "")):
            cure += f". If the plug is fitted, {strap} is open"
        raise InputError(f"this {report.role} card is in service; {cure}", card.name)
    card.stop()


@contextmanager
def _card(port: str, with_words: bool) -> Iterator[tuple[ConnectedCard, WithAMeter]]:
    """Open the card on a port, and yield it with the technician who is to answer for it.

    An emulated card runs on its board's circuit. `with_words` adds word boards, if it takes them.
    """
    if not is_emulator(port):
        with plugged_in(port) as card:
            yield card, _AtTheKeyboard()
        return
    from sparecard.chip import standalone, unit  # here, since they are slow to load and an extra

    with emulating("on a bench, where the questions answer themselves") as follow:
        role, files = emulated_files(port)
        if role == TESTER:
            raise InputError(_IS_A_TESTER, port)
        carrier = load_netlist(carrier_of(role))
        has_words = with_words and load_board(role).words
        on_its_cable = unit.word_boards(outputs=1, inputs=1) if has_words else []
        lead, fixture = standalone.on_its_board(carrier, files, on_its_cable)
        yield ConnectedCard(port, follow(lead)), standalone.EmulatedTechnician(fixture)
