"""The files in `deploy/`, moved to a folder and to loopback."""

import os
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx

from support.clients import tool
from support.cluster import free_port, is_listening
from support.service import wait_for
from support.tls import certify

DEPLOY = Path(__file__).parents[2] / "deploy"


def localised(name, folder, changes):
    text = (DEPLOY / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    (folder / name).write_text(text)
    return folder / name


def run(name, *arguments, **environment):
    """Return all that a program writes. It must succeed."""
    line, env = [tool(name), *arguments], os.environ | environment
    result = subprocess.run(line, env=env, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@contextmanager
def running_proxy(folder, node_urls):
    """Yield nginx's URL, and a context that trusts it. It logs to `log` in the folder."""
    (folder / "tls").mkdir()
    (cert, _), port = certify(folder / "tls"), free_port()
    a, b = (httpx.URL(url).netloc.decode() for url in node_urls)
    changes = {
        "/tmp/": f"{folder}/",
        "/dev/stdout": folder / "log",
        "listen 8443": f"listen 127.0.0.1:{port}",
        "node-a:8400": a,
        "node-b:8400": b,
    }
    options = ["-e", "stderr", "-c", localised("nginx.conf", folder, changes)]
    run("nginx", "-t", *options)
    with (folder / "log").open("a") as log:
        nginx = subprocess.Popen([tool("nginx"), *options, "-g", "daemon off;"], stderr=log)
    try:
        wait_for(lambda: is_listening(port))
        yield f"https://127.0.0.1:{port}", ssl.create_default_context(cafile=cert)
    finally:
        nginx.terminate()
        nginx.wait()
