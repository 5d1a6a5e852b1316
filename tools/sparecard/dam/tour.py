"""The narrated tour of a DAM site, which `sparecard sim` gives when it has no scenario.

A *stop* is some scenario steps, and the narration to show once they have run. Any {} in the
narration is replaced by the time that the last step took.
"""

from collections.abc import Iterator

from sparecard.dam.site import BITS, LINES, Site
from sparecard.dam.steps.script import Script
from sparecard.scenario.runner import Runner
from sparecard.scenario.tour import Stop, narrate

_BUSES = [bus for buses in LINES.values() for bus in buses]


def _spare_bit(site: Site, card: int, choices: tuple[str, ...]) -> str:
    """Return the first of a card's `choices`, like `0.A3`, that the site does not work itself."""
    taken = [site.receiver_ok_place()]
    if site.yoker:
        taken += site.yoker.test_places()
    return next(f"{card}.{bit}" for bit in choices if (card, BITS.index(bit)) not in taken)


def _expect_healthy(site: Site) -> str:
    """Return steps that expect every card's SCAN OK, and no alarm."""
    cards = (f"{bus}.{card}" for bus in _BUSES for card in site.cards_on(bus))
    return "".join(f"expect {card}.SCAN_OK on\n" for card in cards) + "expect office.SYSTEM_OK on"


def _recovery(site: Site, mending: str, narration: str) -> Stop:
    """Return a stop that runs the steps in `mending`, and then expects the alarm to clear."""
    if site.settings.get("fault_latches"):
        mending += "".join(f"\nreset {bus}.control" for bus in _BUSES)
        narration += " FAULT latches here, so the control cards have been reset too."
    steps = f"{mending}\nexpect office.SYSTEM_OK on within 5s\nwait 1.5s\n{_expect_healthy(site)}"
    return steps, f"Recovery. {narration}"


def _change(kind: str, contact: str, relay: str, result: str) -> Stop:
    """Return a stop that closes a contact, and waits for its relay at the far end."""
    return (
        f"set {contact} on\nexpect {relay} on within 2s",
        f"{kind}. Contact {contact} closes, and {result}.",
    )


def _point_to_point(site: Site, control: str, indication: str) -> Iterator[Stop]:
    """Yield the stops for a site with one office. The two bits to work are like `0.A3`."""
    if site.alarm.wiring == "simple":
        alarm = "FAULT at the field stopped the indications, and the office misses them."
    else:
        alarm = "FAULT at the field has dropped Receiver OK. The other indications still flow."
    yield (
        f"wait 3s\n{_expect_healthy(site)}",
        "Power-up. Both ends are scanning, and every card has its SCAN OK.",
    )
    relay = f"field.demux.{control}"
    yield _change("A control", f"office.mux.{control}", relay, "{} later its relay picks")
    near = f"field.mux.{indication}"
    far = f"office.demux.{indication}"
    yield _change("An indication", near, far, "the office has it in {}")
    yield (
        f"cut controls\nexpect {relay} on for 1.5s",
        "A cut in the controls pair. The field shows Rx FAULT and loses SD OK and SCAN OK."
        " Its relays hold.",
    )
    yield "expect office.SYSTEM_OK off within 15s", f"The alarm. {alarm}"
    yield _recovery(site, "restore controls", "The pair is mended, and the link is healthy again.")


def _two_offices(site: Site, control: str, indication: str) -> Iterator[Stop]:
    """Yield the stops for a site that is worked from Yoker, over two links, or a local panel."""
    both_good = "expect yoker.LINK1_OK on within 15s\nexpect yoker.LINK2_OK on within 15s"
    yield (
        f"wait 3s\n{both_good}\n{_expect_healthy(site)}",
        "Power-up. Each link from Yoker has brought five good messages, so RX1 and RX2 are lit."
        " Link 1 has the controls, and link 2 only a test word.",
    )
    relay = f"field.demux.{control}"
    yield _change("A control", f"yoker.controls.{control}", relay, "{} later its relay picks")
    near = f"field.mux.{indication}"
    far = f"yoker.indications.{indication}"
    yield _change("An indication", near, far, "Yoker has it in {}, as does the local panel")
    yield (
        "cut link1\nexpect yoker.LINK2_IN_USE on within 5s\nwait 1s\n" + _expect_healthy(site),
        "A cut in link 1. The Line Routeing card has dropped it, and the RRII has missed its test"
        " bit and moved the controls to link 2. There is no alarm.",
    )
    yield (
        f"cut link2\nexpect office.SYSTEM_OK off within 15s\nexpect {relay} on",
        "The alarm. Link 2 is cut too, so the field hears nothing. Its relays hold, and it has"
        " shown FAULT.",
    )
    yield (
        f"set field.LOCAL on\nexpect {relay} off within 2s\nwait 1.5s\nexpect field.lr.RX3 on",
        "Local control. The field now obeys the local panel, whose contact is open, and both"
        " links are looped back.",
    )
    mending = f"restore link1\nrestore link2\nset field.LOCAL off\nwait 6s\n{both_good}"
    yield _recovery(site, mending, "The links are mended, and Yoker has control again.")


def stops(site: Site) -> Iterator[Stop]:
    """Yield a site's stops: power-up, a control, an indication, a failure and the recovery."""
    control = _spare_bit(site, site.controls.cards[0], ("A3", "A4", "A5", "A6"))
    indication = _spare_bit(site, site.indications.cards[-1], ("B1", "B2", "B3", "B4"))
    if site.yoker:
        yield from _two_offices(site, control, indication)
    else:
        yield from _point_to_point(site, control, indication)


def tour(script: Script, runner: Runner) -> Iterator[str]:
    """Run to each stop and yield its narration. This is kept for programs that use it."""
    return narrate(script, runner, stops(script.link.site))
