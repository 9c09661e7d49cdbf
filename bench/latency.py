"""From pushing 20 ms of a 32-channel cap over LSL to its event at a client, beside a bare relay."""

import json
import statistics
import threading
import time
from contextlib import suppress

import numpy as np
from scipy import signal
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import ClientConnection, connect

from bench.harness import cpu_seconds, show
from bench.load import EEG_CHUNK_S, EEG_RATE_HZ, Cap
from bench.running import Server, server, service
from insula.dsp.design import butterworth, notch
from insula.dsp.filters import SosFilter
from insula.service.clock import now

# Only what follows the baseline is timed, when all of the cleaning is at work.
DURATION_S, UNTIMED_S = 60, 33


def median_delay_s(running: Server) -> float:
    cap, pushed_at, received = Cap("cap", DURATION_S), [], list[tuple[float, str | bytes]]()

    def listen(socket: ClientConnection) -> None:
        with suppress(ConnectionClosed):
            while message := socket.recv():
                received.append((now(), message))

    with connect(f"ws://{running.address}/v1/events?types=eeg_bands", proxy=None) as socket:
        threading.Thread(target=listen, args=[socket]).start()
        cap.publisher.open([cap.eeg.stream])
        start_s, length = now(), round(EEG_CHUNK_S * EEG_RATE_HZ)
        for index in range(round(DURATION_S / EEG_CHUNK_S)):
            chunk = cap.eeg[index * length : (index + 1) * length]
            time.sleep(max(start_s + (index + 1) * EEG_CHUNK_S - now(), 0))
            pushed_at.append(now())
            cap.publisher.send(chunk, start_s)
    # A chunk that is read in two parts is done when the second is.
    done_at = {
        int((json.loads(text)["t"] - start_s) / EEG_CHUNK_S + 0.01): at for at, text in received
    }
    timed = [index for index in done_at if index * EEG_CHUNK_S > UNTIMED_S]
    return statistics.median(done_at[index] - pushed_at[index] for index in timed)


def compare_filters() -> None:
    sections = np.vstack([butterworth(EEG_RATE_HZ, 1, 45, 3), notch(EEG_RATE_HZ, 50, 60)])
    chunks = list(np.random.default_rng(0).normal(size=(2000, 10, 32)))
    ours, state = SosFilter(sections, 32), np.zeros((len(sections), 2, 32))

    def scipys() -> None:
        carried = state
        for chunk in chunks:
            _, carried = signal.sosfilt(sections, chunk, axis=0, zi=carried)

    taken = cpu_seconds({"ours": lambda: list(map(ours.process, chunks)), "scipy": scipys})
    show("Filter a chunk: Insula", 1e6 * taken["ours"] / len(chunks), "us")
    show("Filter a chunk: scipy.signal.sosfilt", 1e6 * taken["scipy"] / len(chunks), "us")
    show("Insula is faster by", taken["scipy"] / taken["ours"], "times", "at least 10")


def main() -> None:
    compare_filters()
    with server("bench.peers", "relay") as relay:
        floor_s = median_delay_s(relay)
    with service() as insula:
        delay_s = median_delay_s(insula)
    show("Median delay: bare relay", 1000 * floor_s, "ms")
    show("Median delay: Insula, to eeg_bands", 1000 * delay_s, "ms")
    show("Insula over the relay", delay_s / floor_s, "times", "at most 2")


if __name__ == "__main__":
    main()
