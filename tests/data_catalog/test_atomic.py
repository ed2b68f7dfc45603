import os

import pytest

from factorcast.data_catalog.atomic import write_atomically, write_together


def test_files_are_replaced_together_or_not_at_all(tmp_path):
    write_together(tmp_path, {"a": b"old", "b": b"old"})
    with pytest.raises(TypeError):
        write_together(tmp_path, {"a": b"new", "b": "not bytes"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "a": b"old",
        "b": b"old",
    }


@pytest.mark.skipif(os.name != "posix", reason="only POSIX syncs folders")
def test_the_file_and_every_folder_that_gained_a_name_are_synced(tmp_path, monkeypatch):
    synced = set()
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.add(os.fstat(descriptor).st_ino))
    path = tmp_path / "new" / "newer" / "file"
    write_atomically(path, b"content")
    assert synced == {each.stat().st_ino for each in (path, *path.parents[:3])}
