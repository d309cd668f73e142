import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.carriers import sms


@pytest.mark.parametrize(
    ("text", "encoding", "sizes"),
    [
        ("a" * 160, "gsm7", [160]),
        ("a" * 161, "gsm7", [153, 8]),
        ("a" * 152 + "€" + "b" * 10, "gsm7", [152, 12]),
        ("ب" * 70, "ucs2", [140]),
        pytest.param("ب" * 120, "ucs2", [134, 106], id="fault_04"),
        pytest.param("ب" * 66 + "😀" + "ب" * 10, "ucs2", [132, 24], id="fault_05"),
    ],
)
def test_splitting(text, encoding, sizes):
    assert [(part.encoding, len(part.data)) for part in sms.split(text)] == [(encoding, size) for size in sizes]


def test_fault_06_text_is_big_endian_with_no_mark():
    assert sms.encode("ب") == (b"\x06\x28", "ucs2")


def test_fault_02_a_16_bit_reference_after_another_element():
    assert sms.read_header(bytes.fromhex("06 0804F1460202 0644")) == ((0xF146, 2, 2), b"\x06\x44")
    assert sms.read_header(bytes.fromhex("08 240101 0003010302 0644")) == ((1, 3, 2), b"\x06\x44")


@given(st.text(max_size=500) | st.text(st.sampled_from("a{€ \n"), max_size=500), st.integers(0, 10**9))
def test_each_part_stands_alone_and_together_they_are_the_text(text, reference):
    parts = sms.split(text, reference)
    assert "".join(sms.decode(part.data, part.encoding) for part in parts) == text
    for part in parts[: len(parts) * (len(parts) > 1)]:
        assert sms.read_header(part.header + part.data) == ((reference % 256, len(parts), part.position), part.data)


@given(st.binary(max_size=20), st.sampled_from(["gsm7", "ucs2", "latin1", "utf8"]))
def test_any_bytes_decode_and_any_header_is_read_or_refused(data, encoding):
    assert len(sms.decode(data, encoding)) <= len(data)
    if data and data[0] < len(data):
        joining, rest = sms.read_header(data)
        assert rest == data[data[0] + 1 :]
        assert joining is None or 1 <= joining.position <= joining.total
    else:
        with pytest.raises(ValueError, match="longer"):
            sms.read_header(data)
