import pytest
from hypothesis import given
from hypothesis import strategies as st

from erpstudio.errors import UserError
from erpstudio.protocol.text import decode_text

TEXT = 'name = "Größe: 5 µV, déjà vu"\nnext = 1\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(encoding, line_end):
    notes = []
    assert decode_text(TEXT.replace("\n", line_end).encode(encoding), "a.toml", notes) == TEXT
    assert bool(notes) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("words", "encoding"),
    [("Смотрите", "cp1251"), ("画面を見て", "cp932"), ("Κοιτάξτε", "cp1253"), ("słowo", "cp1250")],
)
def test_another_code_page_is_not_guessed(words, encoding):
    with pytest.raises(UserError, match=r"line 2.*UTF-8"):
        decode_text(f"a\n{words}".encode(encoding), "a.toml")


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(UserError, match="is UTF-8, but line 3 is not"):
        decode_text(TEXT.encode() + b"caf\xe9", "a.toml")


@given(st.binary(max_size=60))
def test_any_bytes_give_text_or_one_message(data):
    try:
        assert "\0" not in decode_text(data, "a.toml")
    except UserError as error:
        assert "a.toml" in str(error)
