"""What Insula is compared with, each run as a server: `python -m bench.peers NAME`."""

import asyncio
import os
import socket
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from insula.service.lsl import config_text, confined

# A peer never outlives its benchmark by more than this.
LIFE_S = 300


def relay() -> None:
    """LSL, a thread, asyncio and a FastAPI WebSocket, with no processing: the floor of delay."""
    import uvicorn
    from fastapi import FastAPI, WebSocket, WebSocketDisconnect

    app = FastAPI()

    @app.websocket("/v1/events")
    async def events(websocket: WebSocket) -> None:
        await websocket.accept()
        loop, stamps = asyncio.get_running_loop(), asyncio.Queue[float]()

        def read() -> None:
            inlet = confined().StreamInlet(confined().resolve_byprop("type", "EEG")[0])
            while True:
                _, times = inlet.pull_chunk(1.0, 1024, min_samples=1, as_numpy=True)
                if len(times):
                    loop.call_soon_threadsafe(stamps.put_nowait, float(times[-1]))

        threading.Thread(target=read, daemon=True).start()
        with suppress(WebSocketDisconnect):
            while True:
                await websocket.send_text(f'{{"t":{await stamps.get()}}}')

    config = uvicorn.Config(app, ws="websockets-sansio", log_level="error")
    uvicorn.Server(config).run([_announced_listener()])


def ingest() -> None:
    """A FastAPI WebSocket that parses a wristband's frames, and answers once a second."""
    import uvicorn
    from fastapi import FastAPI, WebSocket

    from bench.load import FIRST_RATE_S, PACKET_S
    from insula.service.events.base import encode
    from insula.service.events.heart import HeartRate
    from insula.service.sources.frames import Samples, decode_text

    app = FastAPI()

    @app.websocket("/v1/ingest")
    async def take(websocket: WebSocket) -> None:
        await websocket.accept()
        async for text in websocket.iter_text():
            if isinstance(frame := decode_text(text), Samples):
                values, end_s = np.array(frame.values, dtype=np.float64), frame.t + PACKET_S
                if frame.stream and end_s >= FIRST_RATE_S and end_s.is_integer():
                    rate = HeartRate(t=end_s, bpm=len(values), valid=True, quality=1, reason="")
                    await websocket.send_text(encode(rate).decode())

    config = uvicorn.Config(app, ws="websockets-sansio", log_level="error")
    uvicorn.Server(config).run([_announced_listener()])


def broadcast() -> None:
    """Sends each message that it gets to everyone, with `websockets` alone."""
    import uvloop
    from websockets.asyncio import server
    from websockets.exceptions import ConnectionClosed

    async def main() -> None:
        async def handle(connection: server.ServerConnection) -> None:
            with suppress(ConnectionClosed):
                async for message in connection:
                    server.broadcast(running.connections - {connection}, message)

        running = await server.serve(handle, sock=_announced_listener(), compression=None)
        await running.serve_forever()

    uvloop.run(main())


def assembled() -> None:
    """MNE-LSL, meegkit and NeuroKit2: filter, ASR and bands for a cap; rate and HRV for a pulse."""
    # MNE-LSL has its own copy of liblsl, which can only be confined through a file.
    config = Path(tempfile.mkdtemp()) / "lsl_api.cfg"
    config.write_text(config_text())
    os.environ["LSLAPICFG"] = str(config)
    import mne_lsl
    import neurokit2 as nk
    from meegkit.asr import ASR
    from scipy.signal import welch

    mne_lsl.set_log_level("ERROR")
    print("ready at none", flush=True)
    cap, pulse = (
        mne_lsl.stream.StreamLSL(length_s, stype=stype).connect(acquisition_delay=None, timeout=20)
        for length_s, stype in ((32, "EEG"), (60, "PPG"))
    )
    cap.filter(1, 45).notch_filter(50)
    asr, cleaned, start = ASR(sfreq=500), np.zeros((32, 1000)), time.monotonic()
    for step in range(1, 50 * LIFE_S):
        time.sleep(max(start + step / 50 - time.monotonic(), 0))
        cap.acquire()
        if step == 30 * 50:
            asr.fit(cap.get_data(28)[0])
        if n_new := min(cap.n_new_samples, 1000):
            new = cap.get_data(n_new / 500)[0]
            new = asr.transform(new) if step > 30 * 50 and new.shape[1] > 1 else new
            cleaned = np.hstack([cleaned, new])[:, -1000:]
        if step % 25 in (0, 12):
            welch(cleaned, 500, nperseg=500)
        if step % 50 == 0:
            pulse.acquire()
        if step % 50 == 0 and step > 10 * 50:
            nk.ppg_peaks(nk.ppg_clean(pulse.get_data(8)[0][0], 64), 64)
        if step % 250 == 0 and step > 30 * 50:
            peaks = nk.ppg_peaks(nk.ppg_clean(pulse.get_data(30)[0][0], 64), 64)[1]
            nk.hrv_time(peaks, 64), nk.hrv_frequency(peaks, 64)


def _announced_listener() -> socket.socket:
    listener = socket.create_server(("127.0.0.1", 0), backlog=1024)
    print(f"ready at 127.0.0.1:{listener.getsockname()[1]}", flush=True)
    return listener


if __name__ == "__main__":
    threading.Timer(LIFE_S, os._exit, [0]).start()
    {peer.__name__: peer for peer in (relay, ingest, broadcast, assembled)}[sys.argv[1]]()
