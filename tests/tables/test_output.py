import pytest

from instream_gen.errors import InputError
from instream_gen.tables import as_spreadsheet_text, replacing


def test_a_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="--force"), replacing(path, force=False):
        pass
    with replacing(path, force=True) as partial:
        partial.write_text("new")
        assert path.read_text() == "old"
    assert [file.read_text() for file in tmp_path.iterdir()] == ["new"]


def test_a_failure_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "out.csv", force=False):
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    path = tmp_path / "out.csv"
    with pytest.raises(InputError, match="in the meantime"), replacing(path, force=False) as partial:
        partial.write_text("ours")
        path.write_text("theirs")
    assert path.read_text() == "theirs"
    assert sorted(file.read_text() for file in tmp_path.iterdir()) == ["ours", "theirs"]


@pytest.mark.parametrize(("name", "message"), [(".", "is a folder"), ("absent/out.csv", "cannot be written")])
def test_unwritable_places(tmp_path, name, message):
    with pytest.raises(InputError, match=message), replacing(tmp_path / name, force=True):
        pass


def test_text_does_not_become_a_formula():
    assert [as_spreadsheet_text(text) for text in ("=A1", "-1.5", "pool")] == ["'=A1", "-1.5", "pool"]
