import shutil
import ssl
import subprocess

import pytest

from gateway.carriers import SendError
from tests.carriers.smsc import UNBIND, Gateway, Smsc, deliver_sm, running, ucs2
from tests.support.waiting import require

HELLO = deliver_sm(ucs2("مرحبا"))


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Self-signed pairs: smsc.crt and smsc.key for the name smsc.test, and the same for a client."""
    require(shutil.which("openssl"), "openssl")
    folder = tmp_path_factory.mktemp("keys")
    for name in ("smsc", "client"):
        command = (
            f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} "
            f"-addext subjectAltName=DNS:{name}.test -keyout {name}.key -out {name}.crt"
        )
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


async def test_tls_is_verified_both_ways(keys):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=keys / "client.crt")
    context.load_cert_chain(keys / "smsc.crt", keys / "smsc.key")
    context.verify_mode = ssl.CERT_REQUIRED
    trust = {"tls": True, "ca_file": keys / "smsc.crt", "tls_name": "smsc.test"}
    identity = {"client_certificate": keys / "client.crt", "client_key": keys / "client.key"}
    async with Smsc(context) as smsc:
        for table, words in [
            (trust | identity | {"ca_file": None}, "not trusted"),
            (trust | identity | {"tls_name": None}, "mismatch"),
            (trust, "client_certificate"),
            ({}, "whether it needs tls"),
        ]:
            with pytest.raises(SendError, match=words):
                await Gateway(smsc.table(**table)).carrier.check()
        assert smsc.peers == []
        async with running(smsc.table(**trust, **identity)) as gateway:
            [old] = smsc.peers
            assert (await gateway.send(), await old.deliver(HELLO)) == (["m1"], 0)
            old.writer.transport.abort()
            assert await (await smsc.peer(after=old)).deliver(HELLO) == 0
        assert (True, "bound as transceiver over TLS") in gateway.reports
        assert smsc.peers[1].got(UNBIND)
