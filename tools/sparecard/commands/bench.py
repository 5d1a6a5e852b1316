"""`sparecard bench`"""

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
_OTHER_STRAPS = {"mux": "Lc14", "demux": "Lc12"}


class _AtTheKeyboard:
    def sees(self, lamp: str) -> bool:
        question = f"Is {lamp} the only LED lit?" if lamp else "Are all the LEDs out?"
        return typer.confirm(question, default=None, err=True)

    def finds_closed(self, bit: int) -> bool:
        question = f"Is contact {bit} the only one closed, with its LED lit?"
        question = question if bit else "Is every contact open, and every red LED out?"
        return typer.confirm(question, default=None, err=True)

    def closes(self, switch: str) -> None:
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
        if report := card.report():
            if report.role == TESTER:
                raise InputError(_IS_A_TESTER, card.name)
            if report.in_service:
                cure = "take it out of its rack, and fit the bench plug"
                if strap := _OTHER_STRAPS.get(report.facts.get("mode", "")):
                    cure += f". If the plug is fitted, {strap} is open"
                raise InputError(f"this {report.role} card is in service; {cure}", card.name)
            card.stop()
        card.enter()
        try:
            refuse_other_boards(card)
            test = (
                WordBenchTest(card, card.emulated, technician if questions else None)
                if word_boards
                else BenchTest(card, card.emulated)
            )
        except InputError:
            card.resume()
            raise
        done = test.record
        path = record or path_for("bench", done)
        say(f"Testing the {done.role} card with Pico {done.pico}, firmware {done.firmware}")
        mention_stepping(card)
        try:
            run_and_save(done, test.run(technician if questions else None), path, say, force)
        except typer.Abort:
            say("\nNo answer came. --no-questions leaves these checks out.", err=True)
        finally:
            with suppress(InputError), talking(card):  # a first failure is the one to report
                test.finish()
                card.resume()
    say(f"Result: {done.verdict}. The record is {path}.")
    raise typer.Exit(0 if done.verdict.startswith("passed") else 1)


@contextmanager
def _card(port: str, with_words: bool) -> Iterator[tuple[ConnectedCard, WithAMeter]]:
    if not is_emulator(port):
        with plugged_in(port) as card:
            yield card, _AtTheKeyboard()
        return
    from sparecard.chip import standalone
    from sparecard.chip.unit import word_boards

    with emulating("on a bench, where the questions answer themselves") as follow:
        role, files = emulated_files(port)
        if role == TESTER:
            raise InputError(_IS_A_TESTER, port)
        netlists = [load_netlist(carrier_of(role))]
        if with_words and load_board(role).words:
            netlists += word_boards(1, 1)
        lead, fixture = standalone.on_its_board(netlists[0], files, netlists[1:])
        yield ConnectedCard(port, follow(lead)), standalone.EmulatedTechnician(fixture)
