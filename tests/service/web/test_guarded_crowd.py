"""A wristband among a crowd of streams, on a real service with TLS and tokens."""

import ssl
import time
from contextlib import ExitStack

import httpx
import pytest
from websockets.exceptions import ConnectionClosed

from insula.service.features.inputs.connection import CROWD
from insula.service.pipeline.offline import analyze
from insula.service.sources.simulator import simulate
from insula.service.store import Store
from insula.service.web.access.tokens import digest_of, new_token
from support.chunking import of_type
from support.service import Socket, running_service, wait_for
from support.tls import certify

WORN = simulate(14, kinds=("ppg",)).recording
PPG, PACKET = WORN.get("ppg"), 32
N_OTHERS = 10


def test_it_reads_as_a_file_does_until_its_token_is_revoked(tmp_path):
    cert, key = certify(tmp_path)
    trust, store = ssl.create_default_context(cafile=cert), Store(tmp_path)
    own, clinician = new_token(), new_token()
    own_id = store.add_token(digest_of(own), "device", "band", "").id
    store.add_token(digest_of(clinician), "clinician", None, "")
    options = ("--tls-cert", cert, "--tls-key", key, "--require-tokens")
    with running_service(tmp_path, *options) as service, ExitStack() as stack:
        headers = {"Authorization": f"Bearer {clinician}"}
        http = stack.enter_context(httpx.Client(verify=trust, trust_env=False, headers=headers))

        def streams():
            return http.get(f"{service.url}/v1/streams").json()

        def ingest(who, token):
            url = f"{service.url.replace('https', 'wss')}/v1/ingest?participant={who}&token={token}"
            return stack.enter_context(Socket(url, ssl=trust))

        for other in (ingest(f"p{n}", clinician) for n in range(N_OTHERS)):
            for number in range(CROWD // N_OTHERS):
                other.send(type="stream", stream=number, kind="markers", name=f"m{number}")
        wait_for(lambda: len(streams()) == CROWD)
        band = ingest("band", own)
        band.send(type="stream", stream=0, kind="ppg", rate=64)
        began_at = time.time() - 8
        for start in range(0, len(PPG), PACKET):
            time.sleep(max(began_at + (start + PACKET) / 64 - time.time(), 0))  # Its own pace.
            rows = PPG.values[start : start + PACKET].tolist()
            band.send(type="samples", stream=0, t=began_at + start / 64, values=rows)
        expected = [rate["bpm"] for rate in of_type(analyze(WORN), "heart_rate")]
        assert [band.until(type="heart_rate")["bpm"] for _ in expected] == expected

        store.delete_token(own_id)
        store.close()
        with pytest.raises(ConnectionClosed) as closed:
            band.until(type="never")
        assert closed.value.rcvd.code == 1008
        wait_for(lambda: len(streams()) == CROWD)
