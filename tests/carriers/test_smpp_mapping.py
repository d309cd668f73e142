"""SMPP settings, and the translation of PDUs, by example."""

import pytest

from gateway.carriers import BadRequest, Failure, Fragment, Inbound, Outbound, Receipt, SendError, sms
from gateway.carriers.smpp import SmppSettings, messages, pdu
from gateway.common.clock import system_clock
from gateway.common.errors import UsageError
from gateway.common.settings import Settings
from gateway.flow.link import CarrierLink
from tests.carriers.smsc import (
    DATA,
    DELIVER,
    PHONE,
    TABLE,
    data_sm,
    deliver_sm,
    read_submit,
    receipt,
    sar,
    tlv,
    ucs2,
)

ARABIC = ucs2("بيع دار")


def event(body, command=DELIVER, **more):
    return messages.event_of(pdu.delivery(pdu.Pdu(command, 0, 1, body)), SmppSettings(**TABLE | more), "c")


def submit(text="بيع دار", recipient=f"+{PHONE}", **more):
    settings = SmppSettings(**TABLE | more)
    message = Outbound("1", settings.sender, recipient, text)
    return read_submit(messages.submit_body(message, sms.split(text)[0], settings))


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"host": "smpp://smsc.example:2775"}, "host: should be a host name"),
        ({"password": "كلمة"}, "password: should be at most 64 printable"),
        ({"system_id": "a\0b"}, "system_id: should be"),
        ({"sender": "دلال"}, "sender: should be"),
        ({"sender": "+962 79"}, "sender: should be"),
        ({"source_ton": 256}, "source_ton"),
        ({"receiver_port": 2776}, 'receiver_port: needs bind = "separate"'),
        ({"receiver_host": "in.example"}, 'receiver_host: needs bind = "separate"'),
        ({"fallback_host": "b.example:2775"}, "fallback_host: should be a host name"),
        ({"tlvs": {"0x1400": 7}}, "tlvs.5120: should be a text"),
        ({"tlvs": {"0x1400": "hex:7"}}, "tlvs.5120: should be a text"),
        ({"tlvs": {"0x0424": "text"}}, "tlvs: each tag should be"),
        ({"ca_file": __file__}, "ca_file: needs tls = true"),
        ({"tls": True, "ca_file": __file__ + ".absent"}, "ca_file: Path does not point to a file"),
        ({"tls": True, "ca_file": __file__}, "ca_file should be a readable PEM"),
        ({"tls": True, "client_key": __file__}, "client_key: needs client_certificate"),
        ({"tls": True, "client_certificate": __file__}, "client_certificate and client_key should be"),
        ({"statuses": {"credit": "account"}}, "statuses: each key should be a number"),
    ],
)
def test_a_wrong_setting_is_named(wrong, words):
    with pytest.raises(UsageError, match=words) as raised:
        CarrierLink(Settings(carriers={"operator": TABLE | wrong}), "operator", system_clock)
    assert (TABLE | wrong)["password"] not in str(raised.value)


def test_a_password_of_digits_is_taken():
    assert SmppSettings(**TABLE | {"password": 12345678}).password.get_secret_value() == "12345678"


@pytest.mark.parametrize(
    ("codings", "data", "more", "text"),
    [
        ([8, 0x18, 0x19, 0x1A, 0x1B, 0x48, 0x59, 0xE0], ARABIC, {}, "بيع دار"),
        ([0, 0x11, 0x40, 0xC0, 0xF1], b"\x00\x1b\x65\x11", {}, "@€_"),
        ([0], b"@\xe9_", {"default_coding": "latin1"}, "@é_"),
        ([0], "دار".encode(), {"default_coding": "utf8"}, "دار"),
        ([1], b"@_$", {}, "@_$"),
        ([3], b"\xe9", {}, "é"),
        ([2, 4, 0x15, 0x44, 0xF5], ARABIC, {"binary_coding": "ucs2"}, "بيع دار"),
    ],
)
def test_each_data_coding_is_read(codings, data, more, text):
    for coding in codings:
        assert event(deliver_sm(data, coding=coding), **more) == Inbound(None, f"+{PHONE}", text, "c")
        assert event(data_sm(data, coding=coding), DATA, **more).text == text


@pytest.mark.parametrize(
    ("body", "field"),
    [
        (deliver_sm(ARABIC, coding=2), "data_coding: 0x02 is binary"),
        (deliver_sm(ARABIC, coding=4), "data_coding: 0x04 is binary"),
        (deliver_sm(ARABIC, coding=5), "data_coding: 0x05"),
        (deliver_sm(ARABIC, source=""), "source_addr"),
        (deliver_sm(b"\x09\x00\x03", esm=0x40), "short_message"),
        (deliver_sm(b"", tlvs=tlv(0x0424, ARABIC)[:-1]), "optional parameter"),
        (deliver_sm(ARABIC, tlvs=sar(1, 2, 1)[:-3]), "optional parameter"),
        (receipt("id: sub:001 stat:DELIVRD"), "no id"),
        (receipt("id:7 stat:MAYBE"), "no known stat"),
        (receipt("id:7 text:stat:DELIVRD"), "no known stat"),
    ],
)
def test_a_refusal_names_its_field(body, field):
    with pytest.raises(BadRequest, match=field):
        event(body)


def test_oddities_that_leave_the_text_whole_are_borne():
    for body in [
        deliver_sm(ARABIC, tlvs=b"\0"),
        deliver_sm(ARABIC, tlvs=tlv(0x1401, b"vendor") + tlv(0x130C, b"") + tlv(0x0424, b"")),
        deliver_sm(ARABIC, tlvs=tlv(0x001E, b"\0") + tlv(0x0427, b"\0")),
        deliver_sm(ARABIC, tlvs=sar(1, 2, 3)),
        deliver_sm(ARABIC, tlvs=sar(1, 1, 1)),
        deliver_sm(bytes.fromhex("0605040b840000") + ARABIC, esm=0x40),
        deliver_sm(ARABIC, ton=0x77, esm=0x83),
    ]:
        assert event(body).text == "بيع دار"
    in_payload = deliver_sm(b"", esm=0x40, tlvs=tlv(0x0424, bytes([5, 0, 3, 7, 2, 1]) + ARABIC))
    assert event(in_payload) == Fragment(None, f"+{PHONE}", "7", 2, 1, ARABIC, "ucs2")


@pytest.mark.parametrize(
    ("ton", "source", "sender"),
    [
        (1, PHONE, f"+{PHONE}"),
        (1, f"+{PHONE}", f"+{PHONE}"),
        (1, f"00{PHONE}", f"00{PHONE}"),
        (1, "Bank", "Bank"),
        (2, "790000001", "790000001"),
        (0, PHONE, PHONE),
    ],
)
def test_an_international_sender_gains_a_plus(ton, source, sender):
    assert event(deliver_sm(ARABIC, ton=ton, source=source)).sender == sender


def test_addresses_are_guessed_unless_set():
    guesses = {"90000": (3, 0), "Dallal": (5, 0), "+96265000000": (1, 1), "96265000000": (1, 1), "065000000": (0, 1)}
    for sender, guess in guesses.items():
        assert submit(sender=sender).source == (*guess, sender.lstrip("+"))
    assert submit().destination == (1, 1, PHONE)
    chosen = submit(
        source_ton=0, source_npi=9, destination_ton=2, destination_npi=8, service_type="CMT", receipts=False
    )
    assert (chosen.source, chosen.destination) == ((0, 9, "90000"), (2, 8, "790000001"))
    assert (chosen.service_type, chosen.registered) == (b"CMT", 0)
    with pytest.raises(SendError) as raised:
        submit(recipient="name:Bank")
    assert raised.value.failure == Failure.PERMANENT


def test_latin_text_leaves_in_the_smscs_default_alphabet():
    for coding, data in {"gsm7": b"\x00\x05\x1b\x65", "latin1": b"@\xe9?", "utf8": "@é€".encode()}.items():
        sent = submit("@é€", default_coding=coding)
        assert (sent.coding, sent.data) == (0, data)
    long = submit("é" * 160, default_coding="utf8")
    assert (long.data, long.tlvs) == (b"", tlv(0x0424, "é".encode() * 160))


def test_receipts_report_fates_and_nothing_else():
    def tlvs(state):
        return tlv(0x001E, b"0A\0") + tlv(0x0427, bytes([state]))

    fates = {2: None, 3: "EXPIRED", 4: "DELETED", 5: "UNDELIV", 8: "REJECTD"}
    for state, error in fates.items():
        assert event(receipt("id:10 stat:ENROUTE", tlvs=tlvs(state))) == Receipt("a", not error, error)
    assert [event(receipt("", tlvs=tlvs(state))) for state in (1, 6, 7)] == [None] * 3
    assert event(receipt("id:7 stat:UNDELIV err:034")) == Receipt("7", False, "UNDELIV err:034")
    for body in [
        receipt("id:10 stat:DELIVRD", tlvs=tlvs(99)),
        receipt("", esm=0, tlvs=tlvs(2)),
        receipt("stat:DELIVRD", tlvs=tlv(0x001E, b"A")),
        receipt("id:A stat:DELIVRD", coding=8),
        deliver_sm(ucs2("id:A stat:DELIVRD text:بيع"), esm=4),
    ]:
        assert event(body) == Receipt("a", True)


def test_a_receipt_is_read_however_it_is_marked():
    text = "id:7 sub:001 dlvrd:001 submit date:2603011200 done date:2603011201 stat:DELIVRD err:000 text:"
    for body in [
        *(receipt(text, esm=esm) for esm in (0, 0x03, 0x08, 0x20, 0x24)),
        deliver_sm(ucs2(text)),
        receipt("stat:DELIVRD", esm=0, tlvs=tlv(0x001E, b"7\0")),
        receipt("id:7", esm=0, tlvs=tlv(0x0427, b"\2")),
    ]:
        assert event(body) == Receipt("7", True)
    for body in [receipt("id:7 stat:ENROUTE", esm=0), receipt("seen", esm=0x08), receipt(text, esm=0x10)]:
        assert event(body) is None
    for words in ("id:7", "kia rio id:7 stat:new"):
        assert event(receipt(words, esm=0)).text == words


@pytest.mark.parametrize("text", ["بيع دار", "المزيد", "لا", "Kia Rio 2012 للبيع 😀", "تم 2"])
@pytest.mark.parametrize("default_coding", ["gsm7", "latin1", "utf8"])
def test_arabic_is_read_under_the_mark_of_another_alphabet(text, default_coding):
    for codec in ("utf-16-be", "utf-8", "iso8859-6"):
        data = text.encode(codec, "ignore")
        for coding in (0, 1, 3):
            assert event(deliver_sm(data, coding=coding), default_coding=default_coding).text == data.decode(codec)


def test_latin_text_is_not_taken_for_arabic():
    for text in ("a@b.jo", "où", "1", "Citroën créée à Genève"):
        assert event(deliver_sm(text.encode("latin-1"), coding=3)).text == text
    assert event(deliver_sm(sms.encode("a@b.jo où")[0], coding=0)).text == "a@b.jo où"


def test_fixed_parameters_go_with_every_submit():
    fixed = {"0x1400": "entity-7", "0x0201": "hex:00ff"}
    wire = tlv(0x1400, b"entity-7") + tlv(0x0201, b"\0\xff")
    assert submit(tlvs=fixed).tlvs == wire
    assert submit("é" * 160, default_coding="utf8", tlvs=fixed).tlvs == wire + tlv(0x0424, "é".encode() * 160)
