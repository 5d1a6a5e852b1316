import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sparecard.errors import InputError
from sparecard.files.output import FileKind, Output, write_together
from testbed import HANG_LIMIT

NOTE = FileKind("a note", lambda old: old.startswith(b"note"))


@settings(max_examples=50)
@given(st.sampled_from([b"", b"note"]), st.binary(max_size=4), st.binary(), st.booleans())
def test_a_file_is_wholly_new_or_as_it_was(tmp_path_factory, start, rest, new, force):
    path = tmp_path_factory.mktemp("notes") / "a"
    path.write_bytes(old := start + rest)
    if force or not old or old.startswith(b"note"):
        Output(path, NOTE, force).write(new)
        assert path.read_bytes() == new
    else:
        with pytest.raises(InputError, match="is not a note"):
            Output(path, NOTE, force).write(new)
        assert path.read_bytes() == old
    assert list(path.parent.iterdir()) == [path]


def test_of_two_files_neither_is_written_if_one_cannot_be(tmp_path):
    first, second = Output(tmp_path / "a", NOTE), Output(tmp_path / "no" / "b", NOTE)
    with pytest.raises(InputError, match="cannot write it"):
        write_together((first, "note"), (second, "note"))
    assert list(tmp_path.iterdir()) == []


def test_a_file_in_pieces_appears_at_its_end_even_after_ctrl_c(tmp_path):
    (path := tmp_path / "a").write_text("note 1")
    with pytest.raises(KeyboardInterrupt), Output(path, NOTE).in_pieces() as file:
        print("note 2", file=file, flush=True)
        assert path.read_text() == "note 1"
        raise KeyboardInterrupt
    assert path.read_text() == "note 2\n"


def test_a_growing_file_can_be_read_as_it_grows(tmp_path):
    with Output(tmp_path / "a", NOTE).growing("note\n") as file:
        print("more", file=file, flush=True)
        assert (tmp_path / "a").read_text() == "note\nmore\n"


def test_a_link_that_leads_nowhere_yet_is_followed_and_a_new_file_obeys_the_umask(tmp_path):
    (tmp_path / "link").symlink_to("real")
    usual = os.umask(0o027)
    try:
        Output(tmp_path / "link", NOTE).write("note")
    finally:
        os.umask(usual)
    assert stat.S_IMODE((tmp_path / "real").stat().st_mode) == 0o640


def test_the_null_device_is_a_stream_and_no_name_has_a_nul():
    assert Output(Path(os.devnull), NOTE).is_stream()
    with pytest.raises(InputError, match="no file can have this name"):
        Output(Path("a\0b"), NOTE).check(Path(__file__))


def into_a_closed_pipe(arguments, with_its_messages=False):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    with open(writing_end, "wb") as pipe:
        messages = pipe if with_its_messages else subprocess.PIPE
        command = [sys.executable, "-m", "sparecard", *arguments.split()]
        return subprocess.run(command, stdout=pipe, stderr=messages, text=True, timeout=HANG_LIMIT)


SLOW = ["sim cathcart", "check cathcart", "decode dam a.hex", "logic size stock"]


@pytest.mark.parametrize(
    "arguments", ["--help", *(pytest.param(one, marks=pytest.mark.long) for one in SLOW)]
)
def test_a_closed_standard_output_gets_a_message(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.hex").write_text("C0 05 C1 0A\n" * 2000)
    done = into_a_closed_pipe(arguments)
    assert done.returncode == 2
    assert done.stderr.endswith("standard output: cannot write it: Broken pipe\n")
    assert "Traceback" not in done.stderr


@pytest.mark.long
def test_the_exit_status_tells_of_it_when_the_message_is_lost_too():
    assert into_a_closed_pipe("check cathcart", with_its_messages=True).returncode == 2
