import os
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from solver.compiled import cache

PLACES = ("chosen", "home", "temporary")


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    (tmp_path / "temporary").mkdir()


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def block(place):
    """A file in a folder's place stops root too, which permissions do not."""
    if place.exists():
        place.rmdir()
    place.touch()


@pytest.mark.parametrize("blocked", range(4))
def test_an_entry_goes_to_the_first_folder_that_takes_it(tmp_path, blocked):
    for name in PLACES[:blocked]:
        block(tmp_path / name)
    cache.write("key", b"code")
    assert [name for name in PLACES if files(tmp_path / name)] == list(PLACES[blocked:][:1])
    assert cache.read("key") == (b"code" if blocked < len(PLACES) else None)
    assert cache.read("another key") is None


def test_no_cut_or_changed_entry_is_read(tmp_path):
    cache.write("key", b"code")
    (path,) = files(tmp_path)
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            assert cache.read("key") is None


def test_an_entry_that_cannot_be_replaced_gives_way_to_a_later_folders(tmp_path):
    cache.write("key", b"code")
    (path,) = files(tmp_path)
    path.unlink()
    path.mkdir()
    cache.write("key", b"code")
    assert cache.read("key") == b"code"
    assert files(tmp_path / "chosen") == []


def test_an_entry_is_whole_while_others_write_it(tmp_path):
    def write_and_read(number):
        cache.write("key", bytes([number]) * 100_000)
        return len(set(cache.read("key")))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(40))) == {1}
    assert len(files(tmp_path)) == 1


def test_a_temporary_folder_that_others_can_write_is_not_used(tmp_path):
    for name in PLACES[:2]:
        block(tmp_path / name)
    cache.write("key", b"code")
    (tmp_path / f"temporary/ibcn-kernels-{os.getuid()}").chmod(0o777)
    assert cache.read("key") is None


def test_another_processor_has_entries_of_its_own(monkeypatch):
    monkeypatch.setattr(cache, "_build", cache._build.__wrapped__)
    cache.write("key", b"code")
    monkeypatch.setattr(cache.machine, "read", lambda _: "model name\t: Another\n")
    assert cache.read("key") is None
