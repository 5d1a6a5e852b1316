"""The wire links of a board's link field, which bring its signals to a rack's own pins.

A board does not fix which pin of its connectors has which signal. Its *link field* has a post for
each signal, and a *rack post* for each free pin of a connector. A *link* is a wire between two.

card post   the post of one of the card's logic signals
field post  the post of a signal of the field wiring, which goes to a contact or a relay
"""

from collections.abc import Mapping

from sparecard.hardware.netlist import Netlist, Pin


def posts(netlist: Netlist) -> dict[str, Pin]:
    """Return each pin that a link or a bench plug can reach on the card's side, by its name.

    A post goes by its signal's name. A test point, a terminal or a cable's pin goes by its legend.
    """
    pins: dict[str, Pin] = {}
    for ref, part in netlist.of_model("card posts", "field posts"):
        for signal in part.pins:
            pins[signal] = (ref, signal)
    for ref, part in netlist.of_model("test point", "terminals"):
        if not part.legend:
            continue
        name = part.legend.replace(" ", "_")
        for pin in part.pins:
            suffix = f"_{pin}" if len(part.pins) > 1 else ""
            pins[name + suffix] = (ref, pin)
    for ref, part in netlist.of_model("screw terminals"):
        title, names = part.legend.split(":")  # such as "ALARM: A B"
        for number, name in enumerate(names.split(), 1):
            pins[f"{title}_{name}"] = (ref, str(number))
    for ref, part in netlist.of_model("cable"):
        for pin in part.pins:
            pins[f"{part.legend}_{pin}"] = (ref, pin)
    return pins


def linked_posts(netlist: Netlist) -> dict[str, bool]:
    """Map each signal that needs a link to whether it is of the field wiring.

    A signal needs none if the board takes it to a connector already.
    """
    on_connectors = {net for _, part in netlist.of_model("connector") for net in part.pins.values()}
    return {
        signal: part.kind.model == "field posts"
        for _, part in netlist.of_model("card posts", "field posts")
        for signal, net in part.pins.items()
        if net not in on_connectors
    }


class Links:
    """The links of a card that has been wired for one slot, and where its signals then are."""

    def __init__(self, netlist: Netlist, rack_pins: Mapping[str, str] | None = None) -> None:
        """Link each signal to its pin in `rack_pins`, such as Ua10, or else to a made-up pin."""
        nets = netlist.nets()
        card_side = posts(netlist)
        connectors = dict(netlist.of_model("connector"))
        self.wires: list[tuple[Pin, Pin]] = []  # each link's post on the card's side, and rack post
        self.pins = dict(card_side)  # where the rack meets each signal

        def is_on_a_connector(pin: Pin) -> bool:
            ref, _ = pin
            return ref in connectors

        # A rack pin's name is that of a net, which joins one pin of a connector to one rack post.
        # False sorts before True, so the post comes first.
        for signal, net in (rack_pins or _made_up_pinout(netlist)).items():
            rack_post, connector_pin = sorted(nets[net], key=is_on_a_connector)
            self.wires.append((card_side[signal], rack_post))
            self.pins[signal] = connector_pin
        # A signal whose pin the manuals name goes there on the board itself, and needs no link.
        for signal, (ref, pin) in card_side.items():
            net = netlist.parts[ref].pins[pin]
            for joined in nets[net]:
                if is_on_a_connector(joined):
                    self.pins[signal] = joined


def _made_up_pinout(netlist: Netlist) -> dict[str, str]:
    """Choose a rack pin for each signal that needs a link, for when no real pinout is given.

    The logic takes pins from the first of the upper connector, and the field wiring takes them
    from the last of the lower.
    """
    free_pins = [net for _, part in netlist.of_model("rack posts") for net in part.pins.values()]
    pinout = {}
    for signal, is_field in linked_posts(netlist).items():
        pinout[signal] = free_pins.pop() if is_field else free_pins.pop(0)
    return pinout
