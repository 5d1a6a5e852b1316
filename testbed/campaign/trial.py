"""A simulated site that keeps the scenario of all that is done to it, and watches its relays."""

import random
from functools import partial

from sparecard.api.simulation import script_for
from sparecard.dam.site import BITS, LINES, Site
from sparecard.e2.site import E2Site
from sparecard.genisys.site import GenisysSite
from sparecard.scenario.runner import Runner
from sparecard.scenario.steps import Language
from sparecard.sim.clock import SECOND
from sparecard.sim.wires import Wire


class Failed(Exception):
    """A trial has failed. For a site, the text is a scenario that ends in the failing step."""


def microseconds(nanoseconds: float) -> str:
    return f"{round(nanoseconds) / 1000:.3f}us"


def dam_site(cards: int, **more: object) -> Site:
    return Site.model_validate(
        {"controls": {"cards": cards}, "indications": {"cards": cards}} | more
    )


def _as_toml(site: Site) -> list[str]:
    lines = [f"{line}.cards = {len(site.direction(line).cards)}" for line in LINES]
    return [
        *lines,
        f"originals = {site.originals}",
        *(f"settings.{n} = {v}" for n, v in site.settings.items()),
    ]


class Trial:
    """A simulated site under trial, which fails with a scenario that replays the failure.

    A relay moves wrongly if it goes to a state that its contact has not had in the last `lately`
    ns.
    """

    lately = 4 * SECOND  # two scans, and a fault of a second or so

    def __init__(
        self, site: Site | GenisysSite | E2Site, seed: int, chips: tuple[str, ...] = ()
    ) -> None:
        self.script: Language = script_for(site, seed, chips)
        self.clock, self.chance = self.script.link.clock, random.Random(seed)
        self.routes: dict[str, str] = {}  # the relay of each contact
        self.wrong = 0  # how many relays have moved wrongly
        self.strict = True  # whether that is a failure
        self.may_drop = False  # whether to drop is always right, as it is when power is lost
        self._steps: list[str] = []
        self._first_wrong: tuple[str, bool] | None = None
        self._changed_at: dict[Wire, int] = {}
        options = f"--seed {seed}" + "".join(f" --chip {chip}" for chip in chips)
        if isinstance(site, Site):
            self._head = [
                f"sparecard sim SITE.toml THIS.txt {options}",
                "where SITE.toml is:",
                *_as_toml(site),
            ]
            for mux, demux in LINES.values():
                for bit in (f"{card}.{bit}" for card in site.cards_on(mux) for bit in BITS):
                    self.follow(f"{mux}.{bit}", f"{demux}.{bit}")
        else:
            self._head = [f"sparecard sim {site.name} THIS.txt {options}"]

    def follow(self, contact: str, relay: str) -> None:
        self.routes[contact] = relay
        near, far = self.script.names.signal(contact), self.script.names.signal(relay)
        near.watchers.append(lambda: self._changed_at.__setitem__(near, self.clock.now))
        far.watchers.append(partial(self._relay_moved, relay, near, far))

    def hold(self, signal: str) -> None:
        """Count any later change in a signal as a relay that has moved wrongly."""
        wire = self.script.names.signal(signal)
        wire.watchers.append(partial(self._relay_moved, signal, Wire(wire.on), wire))

    def is_on(self, name: str) -> bool:
        return self.script.names.signal(name).on

    def do(self, *steps: str) -> None:
        for step in self.script.parse("\n".join(steps)):
            self._steps.append(step.text)
            runner = Runner(self.script.link)
            passed = runner.run([step])
            if self.strict and self._first_wrong:
                relay, on = self._first_wrong
                if step.text.startswith("wait ") or " for " in step.text:
                    span = step.text.rpartition(" ")[2]
                    self._steps[-1] = f"expect {relay} {'off' if on else 'on'} for {span}"
                else:
                    self._steps.append(f"expect {relay} {'off' if on else 'on'}")
                raise self._failed(f"{relay} moved wrongly")
            if not passed:
                raise self._failed(str(runner.failed and runner.failed.failure))

    def wait(self, nanoseconds: float) -> None:
        self.do(f"wait {microseconds(nanoseconds)}")

    def toggle(self, contact: str) -> None:
        self.do(f"set {contact} {'off' if self.is_on(contact) else 'on'}")

    def mix(self) -> None:
        """Close about half the contacts, and let the relays follow."""
        self.do(*(f"set {contact} on" for contact in self.routes if self.chance.random() < 0.5))
        self.wait(self.lately + SECOND // 2)
        self.expect_all_right()

    def expect_all_right(self) -> None:
        for contact, relay in self.routes.items():
            if self.is_on(contact) != self.is_on(relay):
                self.do(f"expect {relay} {'on' if self.is_on(contact) else 'off'}")

    def _relay_moved(self, name: str, contact: Wire, relay: Wire) -> None:
        if relay.on == contact.on or (self.may_drop and not relay.on):
            return
        if self.clock.now - self._changed_at.get(contact, -self.lately) >= self.lately:
            self.wrong += 1
            self._first_wrong = self._first_wrong or (name, relay.on)

    def _failed(self, why: str) -> Failed:
        head = [f"# {line}" for line in (f"FAILED: {why}. To replay it:", *self._head)]
        return Failed("\n".join([*head, *self._steps]))
