"""`sparecard runtime`, with a made-up image, and a local file in place of the download."""

import hashlib

import pytest

from host_tests.support.cli import sparecard
from sparecard.errors import InputError
from sparecard.images import runtime

IMAGE = b"not really MicroPython"


@pytest.fixture(autouse=True)
def source(tmp_path, monkeypatch):
    path = tmp_path / "image.uf2"
    path.write_bytes(IMAGE)
    monkeypatch.setattr(runtime, "SHA256", hashlib.sha256(IMAGE).hexdigest())
    monkeypatch.setattr(runtime, "URL", path.as_uri())
    monkeypatch.setattr(runtime, "cache_path", lambda: tmp_path / "cache" / runtime.NAME)
    monkeypatch.delenv("SPARECARD_RUNTIME", raising=False)
    return path


def test_with_no_image_the_cure_is_given():
    with pytest.raises(InputError, match="run `sparecard runtime`"):
        runtime.load()


def test_it_is_downloaded_once(source):
    assert sparecard("runtime").exit_code == 0
    source.unlink()
    assert sparecard("runtime").exit_code == 0
    assert runtime.load() == IMAGE


def test_a_failed_download_points_to_from(source):
    source.unlink()
    result = sparecard("runtime")
    assert (result.exit_code, "--from FILE" in result.stderr) == (2, True)


def test_a_wrong_file_is_refused_and_the_cache_is_kept(source):
    assert sparecard("runtime", "--from", source).exit_code == 0
    source.write_bytes(IMAGE + b"!")
    result = sparecard("runtime", "--from", source)
    assert (result.exit_code, "SHA-256" in result.stderr) == (2, True)
    assert runtime.load() == IMAGE


def test_a_damaged_cache_is_refused_and_mended():
    runtime.install().write_bytes(b"rot")
    with pytest.raises(InputError, match="SHA-256"):
        runtime.load()
    runtime.install()
    assert runtime.load() == IMAGE


def test_the_environment_overrides_the_cache(source, monkeypatch):
    monkeypatch.setenv("SPARECARD_RUNTIME", str(source))
    assert runtime.load() == IMAGE
    source.write_bytes(b"other")
    with pytest.raises(InputError, match="SPARECARD_RUNTIME"):
        runtime.load()


def test_an_image_that_the_environment_names_is_cached_with_no_download(source, monkeypatch):
    monkeypatch.setenv("SPARECARD_RUNTIME", str(source.rename(source.with_name("mine.uf2"))))
    assert sparecard("runtime").exit_code == 0
    assert runtime.cache_path().read_bytes() == IMAGE
    monkeypatch.setenv("SPARECARD_RUNTIME", str(source))
    result = sparecard("runtime")
    assert (result.exit_code, "correct or unset SPARECARD_RUNTIME" in result.stderr) == (2, True)
