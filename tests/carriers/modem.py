"""Just enough of a GSM modem, on a pseudo-terminal, for Kannel's `at` driver."""

import asyncio
import os
import re
import tty

from tests.support.kannel import Sms

_ANSWERS = {"AT+CPIN?": "+CPIN: READY", "AT+CSMS=?": "+CSMS: (0)"}


def _swapped(digits):
    """A number as GSM writes it, and back: each pair of digits changes places."""
    return "".join(digits[at + 1] + digits[at] for at in range(0, len(digits), 2))


class Modem:
    def __init__(self):
        self.parts = []
        self._sim, self._buffer = {}, ""
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.device = os.ttyname(self._theirs)
        asyncio.get_running_loop().add_reader(self._ours, self._read)

    def close(self):
        asyncio.get_running_loop().remove_reader(self._ours)
        os.close(self._ours)
        os.close(self._theirs)

    def receive(self, sender, text):
        """A UCS-2 message from a number of twelve digits arrives on the SIM."""
        data = text.encode("utf-16-be")
        self._sim[1] = f"040C91{_swapped(sender[1:])}000862301021000021{len(data):02X}{data.hex().upper()}"
        self._say('+CMTI: "SM",1')

    def _say(self, *lines):
        os.write(self._ours, "".join(f"\r\n{line}\r\n" for line in lines).encode())

    def _read(self):
        *commands, self._buffer = re.split("[\r\x1a]", self._buffer + os.read(self._ours, 4096).decode())
        for command in filter(None, map(str.strip, commands)):
            self._obey(command)

    def _obey(self, command):
        name, _, argument = command.partition("=")
        if name == "AT+CMGS":
            os.write(self._ours, b"\r\n> ")
        elif not command.startswith("AT"):
            self._submit(bytes.fromhex(command))
        elif name == "AT+CMGR" and (pdu := self._sim.get(int(argument))):
            self._say(f"+CMGR: 0,,{len(pdu) // 2}\r\n00{pdu}", "OK")
        elif name == "AT+CMGD":
            self._sim.pop(int(argument), None)
            self._say("OK")
        elif command == "AT+CPMS?":
            self._say("+CPMS: " + ",".join([f'"SM",{len(self._sim)},20'] * 3), "OK")
        else:
            self._say(*filter(None, [_ANSWERS.get(command), "OK"]))

    def _submit(self, pdu):
        """With no service centre, a recipient of twelve digits, and a relative validity."""
        flags, number, coding, data = pdu[1], pdu[5:11], pdu[12], pdu[15:]
        cut = data[0] + 1 if flags & 0x40 else 0
        self.parts.append(Sms(_swapped(number.hex()), data[:cut], data[cut:], coding))
        self._say(f"+CMGS: {len(self.parts)}", "OK")
