import pytest
from hypothesis import given
from hypothesis import strategies as st

from modadc.errors import InputError

BETWEEN = [" ", "\n", "\t", "\r\n\r\n", " // 0x10 /* no\n", " /* 11\n 01 // */ ", "/**/", " @{:x} "]


@given(
    st.lists(st.tuples(st.integers(0, 21), st.sampled_from(BETWEEN)), min_size=2),
    st.sampled_from([("a.mem", "011b"), ("a.hex", "03x"), ("a.memh", "X")]),
)
def test_comments_addresses_and_several_words_a_line(codes_of, ring_words, parts, kind):
    steps = [step for step, _ in parts]
    first, *words = [format(int(word, 2), kind[1]) for word in ring_words(steps, 11)]
    rest = [parts[n][1].format(17 + n) + word for n, word in enumerate(words)]
    assert codes_of(kind[0], f"@10 {first}{''.join(rest)}\n", 11) == steps


def test_hexadecimal_is_known_by_its_name_its_marks_or_an_option(codes_of):
    assert codes_of("a.hex", "10\n11\n", 17) == [16, 17]
    assert codes_of("a.txt", "@0\n10 12\n", 17) == [16, 18]
    assert codes_of("a.txt", "10 11\n", 17, format="readmemh") == [16, 17]
    assert codes_of("a.txt", "// 0x00000000\n0a\n10\n1f\n", 17) == [10, 16, 31]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n@3 4\n", "line 2: there is a gap"),
        ("1 2\n3 x 4\n", "line 2: there is a gap"),
        ("1 2\n/* 3\n4\n", "line 2: this comment never ends"),
        ("1 2\ng\n", "line 2: 'g' is not a hexadecimal number"),
        ("1 @\n", "no address"),
        ("// nothing\n", "too few"),
    ],
)
def test_bad_files_are_refused_with_the_cause(codes_of, text, message):
    with pytest.raises(InputError, match=message):
        codes_of("a.hex", text)
