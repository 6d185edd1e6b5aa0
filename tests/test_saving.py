"""A file is written whole or not at all."""

import errno
import os
import sys

import pytest

import spatemp_lab as sl
from spatemp_lab import saving

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and limits of POSIX")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def no_space(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("before", [{}, {"a.txt": b"old"}])
def test_a_full_disk_leaves_the_folder_as_it_was(tmp_path, monkeypatch, before):
    for name, content in before.items():
        (tmp_path / name).write_bytes(content)
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(sl.InputError, match=r"a\.txt: the disk is full.*Free some space"):
        saving.write(tmp_path / "a.txt", "new", overwrite=True)
    assert contents(tmp_path) == before


@posix
def test_weights_that_break_off_halfway_leave_the_old_file(tmp_path):
    import resource

    w = sl.weights.queen(sl.datasets.columbus())
    (tmp_path / "w.gwt").write_bytes(b"old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(sl.InputError, match="unchanged"):
            w.write(tmp_path / "w.gwt", overwrite=True)
        with pytest.raises(sl.InputError, match="Cannot write"):
            w.write(tmp_path / "new.gwt")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == {"w.gwt": b"old"}


@pytest.mark.parametrize(
    ("failure", "raised"), [(RuntimeError, sl.InputError), (KeyboardInterrupt, KeyboardInterrupt)]
)
def test_a_writer_that_fails_leaves_none_of_its_files(tmp_path, failure, raised):
    def writer(draft):
        draft.write_text("half")
        draft.with_suffix(".gpkg-journal").write_text("")
        raise failure("disk I/O error")

    with pytest.raises(raised, match="disk I/O error"):
        saving.write_with(tmp_path / "a.gpkg", writer, overwrite=False)
    assert contents(tmp_path) == {}


@posix
@pytest.mark.parametrize("exists", [True, False])
def test_a_symbolic_link_is_followed(tmp_path, exists):
    (tmp_path / "store").mkdir()
    real, link = tmp_path / "store" / "real.txt", tmp_path / "link.txt"
    link.symlink_to("store/real.txt")
    if exists:
        real.write_text("old")
    assert saving.write(link, "new", overwrite=exists) == link
    assert link.is_symlink() and contents(real.parent) == {"real.txt": b"new"}


@posix
def test_permissions_are_kept_and_a_new_file_gets_the_usual_ones(tmp_path):
    old, usual = tmp_path / "old", tmp_path / "usual"
    old.touch(0o640)
    usual.touch()
    assert saving.write(old, "new", True).stat().st_mode & 0o777 == 0o640
    assert saving.write(tmp_path / ("n" * 250), "", False).stat().st_mode == usual.stat().st_mode


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", no_space)

    def writer(draft):
        draft.write_text("ours")
        (tmp_path / "a").write_text("theirs")

    with pytest.raises(saving.ExistsError):
        saving.write_with(tmp_path / "a", writer, overwrite=False)
    saving.write(tmp_path / "b", "ä", overwrite=False)
    assert contents(tmp_path) == {"a": b"theirs", "b": "ä".encode()}


def test_places_that_take_no_file_are_named(tmp_path, monkeypatch):
    with pytest.raises(sl.InputError, match="is a folder"):
        saving.write(tmp_path, "", overwrite=True)
    with pytest.raises(sl.InputError, match="Create its folder"):
        saving.write(tmp_path / "absent" / "a", "", overwrite=True)
    (tmp_path / "a").write_text("old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # an administrator may write anywhere
    with pytest.raises(sl.InputError, match="read-only"):
        saving.write(tmp_path / "a", "new", overwrite=True)
