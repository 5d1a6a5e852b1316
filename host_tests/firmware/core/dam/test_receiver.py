import random
from collections import Counter

import pytest

from host_tests.support.frames import BLOCK_US, frame_of
from sparecard_core.dam.receiver import BlockReceiver
from sparecard_core.dam.settings import Settings


def hear(receiver, script):
    """`script` is bytes in hex, `idle`, `+µs` of idle, `bad` and `break`. Returns the messages."""
    messages, idle = [], 0
    for word in script.split():
        if word == "idle" or word.startswith("+"):
            idle = BLOCK_US if word == "idle" else int(word)
            continue
        special = {"bad": frame_of(1, odd=False), "break": 0}
        frame = special[word] if word in special else frame_of(int(word, 16), odd=True)
        if receiver.hear(frame, idle):
            messages.append((receiver.address, receiver.data))
        idle = 0
    return messages


@pytest.mark.parametrize(
    ("script", "messages", "rx_fault"),
    [
        ("idle c5 2a ff 7f", [(5, 0x2A), (63, 0x7F)], False),
        # Stray blocks.
        ("idle c1 01 02", [(1, 1)], False),
        ("idle c1 c2 07", [(2, 7)], False),
        ("idle c1 +4583 07", [(1, 7)], False),
        ("idle c1 +4584 07", [], False),
        ("idle c1 idle 07 c2 08", [(2, 8)], False),
        # An error closes the window.
        ("idle c1 bad 07", [], True),
        ("idle c1 80 07", [], True),
        ("idle c1 break 07", [], True),
        # Coming into step.
        ("c1 01 c2 02 c3 03", [(3, 3)], False),
        ("c1 01 +8000 c2 02", [], False),
        ("c1 01 idle c2 02", [(2, 2)], False),
        ("c1 01 05 c2 02 c3 03 c4 04", [(4, 4)], False),
        ("idle c0 00 bad c1 01", [(0, 0)], False),
        ("idle bad c1 01 c2 02 bad c3 03 c4 04 c5 05", [(5, 5)], False),
        ("idle break idle c1 01", [(1, 1)], False),
    ],
)
def test_what_is_acted_on(script, messages, rx_fault):
    receiver = BlockReceiver(True, Settings())
    assert (hear(receiver, script), receiver.rx_fault) == (messages, rx_fault)


@pytest.mark.parametrize("script", ["idle c1 01 02", "idle c1 c2", "idle c1 idle 02"])
def test_stray_blocks_can_be_set_to_light_rx_fault(script):
    receiver = BlockReceiver(True, Settings({"stray_lights_rx_fault": 1}))
    hear(receiver, script)
    assert receiver.rx_fault


def test_rx_fault_can_be_set_to_need_several_messages():
    receiver = BlockReceiver(True, Settings({"rx_fault_messages": 3}))
    hear(receiver, "bad c1 01 c1 01")
    assert receiver.rx_fault
    hear(receiver, "c1 01")
    assert not receiver.rx_fault


def test_the_window_is_a_setting():
    assert hear(BlockReceiver(True, Settings({"window_us": 1000})), "idle c1 +1001 07") == []


def test_a_new_receiver_is_out_of_step_and_shows_no_fault():
    receiver = BlockReceiver(True, Settings())
    assert (receiver.in_step(), receiver.rx_fault, receiver.in_break) == (False, False, False)


@pytest.mark.parametrize(
    ("mark_us", "in_step"),
    [
        pytest.param(8333, False, id="the ten bits of a block that can all be marks"),
        pytest.param(8433, True, id="an idle block from a sender that is 4% fast"),
    ],
)
def test_only_an_idle_block_is_a_framing_point(mark_us, in_step):
    receiver = BlockReceiver(True, Settings())
    hear(receiver, f"+{mark_us} c1")
    assert receiver.in_step() == in_step


class Manual:
    """The rules under "Receiving" in docs/dam.md, applied to blocks that are known by kind."""

    def __init__(self, strays_light, messages_to_clear):
        self.strays_light, self.messages_to_clear = strays_light, messages_to_clear
        self.last = ("nothing", None)
        self.in_step = False
        self.messages_in_a_row = 0
        self.messages_since_fault = messages_to_clear
        self.errors = Counter()

    @property
    def rx_fault(self):
        return self.messages_since_fault < self.messages_to_clear

    def hear(self, kind, value, idle_us):
        last_kind, last_value = self.last
        self.last = (kind, value)
        if kind not in ("address", "data"):
            self.errors[kind] += 1
            self.in_step = False
            self.messages_in_a_row = self.messages_since_fault = 0
            return None
        self.in_step |= idle_us >= BLOCK_US
        if (last_kind, kind) == ("address", "data") and idle_us <= 4583:
            message = (last_value, value) if self.in_step else None
            self.messages_since_fault += 1
            self.messages_in_a_row += 1
            self.in_step |= self.messages_in_a_row == 2
            return message
        if self.strays_light and (kind == "data" or last_kind == "address"):
            self.messages_since_fault = 0
        if kind == "data":
            self.errors["lone data"] += self.in_step
            self.messages_in_a_row = 0
        return None


def any_blocks(rng, odd):
    """Yield the kind, the value and the frame of each block of a line with every sort of noise."""
    for _ in range(300):
        address, data = rng.randrange(64), rng.randrange(128)
        noise = [
            ("address", address, frame_of(0xC0 + address, odd)),
            ("data", data, frame_of(data, odd)),
            ("parity errors", None, frame_of(rng.randrange(256), not odd)),
            ("framing errors", None, frame_of(rng.randrange(1, 256), odd, stop=0)),
            ("breaks", None, 0),
            ("format errors", None, frame_of(0x80 + address, odd)),
        ]
        for block in noise[:2]:
            yield rng.choice(noise) if rng.random() < 0.2 else block


@pytest.mark.parametrize("strays_light", [0, 1])
@pytest.mark.parametrize("messages_to_clear", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_any_line_is_read_by_the_rules(seed, messages_to_clear, strays_light):
    rng = random.Random(seed)
    odd = bool(seed % 2)
    settings = {"stray_lights_rx_fault": strays_light, "rx_fault_messages": messages_to_clear}
    receiver = BlockReceiver(odd, Settings(settings))
    manual = Manual(strays_light, messages_to_clear)
    for kind, value, frame in any_blocks(rng, odd):
        idle_us = rng.choice([0] * 12 + [4583, 4584, BLOCK_US])
        acted_on = (receiver.address, receiver.data) if receiver.hear(frame, idle_us) else None
        assert acted_on == manual.hear(kind, value, idle_us)
        assert (receiver.rx_fault, receiver.in_step()) == (manual.rx_fault, manual.in_step)
        assert receiver.in_break == (kind == "breaks")
    counts = dict(zip(receiver.errors.names, receiver.errors.counts, strict=True))
    assert counts == {**manual.errors, "overruns": 0}
