import json
import random
import zlib

import pytest

from sparecard_core import ConfigError, card_file

SETTINGS = {"demux_on_level": 0, "window_us": 4000}
STORED = card_file.dumps("demux", SETTINGS).encode()


def test_format_1_opens():
    stored = (
        b'{"format": 1, "role": "demux", "settings": {"demux_on_level": 0}, "check": "e51f7ede"}'
    )
    assert card_file.loads(stored) == ("demux", {"demux_on_level": 0})


def test_no_flipped_bit_or_lost_end_gives_other_settings():
    damaged = [STORED[:end] for end in range(len(STORED))]
    for bit in range(8 * len(STORED)):
        damaged.append((int.from_bytes(STORED) ^ 1 << bit).to_bytes(len(STORED)))
    for content in damaged:
        with pytest.raises(ConfigError, match=r"card\.json"):
            card_file.loads(content)


@pytest.mark.parametrize("content", [b"[]", b"7", b'{"format": 1, "role": 1, "settings": [3]}'])
def test_json_of_the_wrong_shape_is_damage(content):
    with pytest.raises(ConfigError, match="damaged"):
        card_file.loads(content)


def test_a_later_format_is_named():
    with pytest.raises(ConfigError, match="format is 2"):
        card_file.loads(STORED.replace(b'"format": 1', b'"format": 2'))


def test_damage_is_reported_with_its_cure():
    with pytest.raises(ConfigError) as refusal:
        card_file.loads(b"\xff")
    assert str(refusal.value) == "card.json is damaged: install the card's image again"


@pytest.mark.parametrize("seed", range(5))
def test_any_settings_are_stored_with_a_crc_of_them_in_order_of_name(seed):
    rng = random.Random(seed)
    settings = {name: rng.randrange(60_000) for name in rng.sample("abcdef", seed)}
    said = "mux" + "".join(f" {name}={value}" for name, value in sorted(settings.items()))
    check = zlib.crc32(said.encode()).to_bytes(4).hex()
    stored = card_file.dumps("mux", settings)
    assert json.loads(stored) == {"format": 1, "role": "mux", "settings": settings, "check": check}
    assert card_file.loads(stored.encode()) == ("mux", settings)
