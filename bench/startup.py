"""Time to a healthy service with kernels cached, beside importing its libraries alone."""

import statistics
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

from bench.harness import show
from bench.running import service

LIBRARIES = "import insula.models, fastapi, numba, onnxruntime, pylsl, scipy.fft, uvicorn"


def main() -> None:
    healthy_s, imports_s, memory_mb = [], [], []
    for _ in range(6):
        start = time.monotonic()
        with service() as running:
            build_opener(ProxyHandler({})).open(f"http://{running.address}/healthz").close()
            healthy_s.append(time.monotonic() - start)
            memory_mb.append(running.memory_mb())
        start = time.monotonic()
        subprocess.run([sys.executable, "-c", LIBRARIES], check=True)
        imports_s.append(time.monotonic() - start)
    ours_s, peer_s = statistics.median(healthy_s[1:]), statistics.median(imports_s[1:])
    show("From starting `insula serve` to /healthz", ours_s, "s", "at most 3")
    show("Over importing its libraries and doing nothing", ours_s / peer_s, "times")
    show("Resident memory", max(memory_mb[1:]), "MB", "under 300")


if __name__ == "__main__":
    main()
