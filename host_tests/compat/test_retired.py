"""Released code that the product does not use still does its job."""

import io
from types import SimpleNamespace

import xlwt

from sparecard.capture.traces import Capture
from sparecard.dam.survey.line import Messages, readings
from testbed.racks import MUX, MadeUpRack


def test_the_released_cycles_and_handshake_find_a_data_line_and_ak():
    from sparecard.dam.survey.cycles import Cycles
    from sparecard.dam.survey.handshake import acknowledges

    rack = MadeUpRack(9, ordinary=True, lead=0, rereads=False, address_on_data=False)
    seen, end = rack.sampled(MUX, [rack.pins[name] for name in ("TXD", "RD", "AK", "DATA0")])
    edges = {pin: (first, samples / rack.rate) for pin, (first, samples) in seen.items()}
    capture = Capture.of(edges, 1 / rack.rate, end)
    messages = Messages.on(capture, readings(capture)[0])
    cycles = Cycles(rack.pins["RD"], capture.traces, messages, capture.period)
    assert cycles.found("DATA0")[0] == rack.pins["DATA0"]
    answers = acknowledges(cycles, [], [rack.pins["DATA0"]], no_mimics=True)
    assert [ak.channel for ak in answers] == [rack.pins["AK"]]


def test_the_released_reader_of_sheets_gives_plain_rows():
    from sparecard.files.open_sheets import of_xls

    book, file = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Controls").write(0, 1, "101 NWKR")
    book.save(file)
    assert list(of_xls(file.getvalue())) == [("Controls", False, [["", "101 NWKR"]])]


def test_the_released_reader_of_a_port_gives_each_batch():
    from sparecard.capture.background import reading

    def read():
        port.elapsed += 1
        return ["block"]

    port = SimpleNamespace(elapsed=0, read=read)
    with reading(port, None, seconds=2) as batches:
        assert list(batches) == [(1, ["block"]), (2, ["block"])]
