import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc.errors import InputError
from modadc.files.text.lines import TextFile, read_text, spellings

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@given(
    st.lists(st.text("ab1,; µé", min_size=1), min_size=1),
    st.sampled_from(ENCODINGS),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_encodings_and_line_ends_read_the_same(save, lines, encoding, end):
    path = save("a.txt", "".join(line + end for line in lines).encode(encoding))
    assert read_text(path).split("\n")[:-1] == lines


def test_lines_keep_their_numbers_across_blocks(save, tiny_blocks):
    text = TextFile(save("a.txt", "\r\n".join(f"line {n}" for n in range(1, 200))))
    numbered = [pair for first, lines in text.blocks() for pair in enumerate(lines, first)]
    assert numbered == [(n, f"line {n}") for n in range(1, 200)]
    assert text.unfinished_line == 199


@pytest.mark.parametrize(("name", "page"), [("Напряжение", "cp1251"), ("電圧", "cp932")])
def test_a_name_is_found_in_any_code_page(save, name, page):
    assert name in spellings(read_text(save("a.txt", name.encode(page))).strip("\n"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"1\n2\nPK\x03\x04\x00\x07" + bytes(range(256)), "line 3: this is binary data"),
        ("1\n2\n".encode("utf-16")[:-1], "cut off"),
        (b"1," * (1 << 20), "line 1: it has over"),
    ],
    ids=["empty", "binary", "odd-utf-16", "one-line"],
)
def test_what_is_not_text_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_text(save("a.txt", content))


def test_missing_files_folders_and_large_files_are_refused(tmp_path, save):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "none")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="limit"):
        read_text(save("a.txt", "abc"), most_bytes=2)
