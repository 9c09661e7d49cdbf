"""A certificate for a service on loopback."""

import subprocess

REQUEST = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"


def certify(folder):
    """Return the paths of a new certificate and its key."""
    cert, key = folder / "cert.pem", folder / "key.pem"
    line = [*REQUEST.split(), "-out", cert, "-keyout", key]
    subprocess.run(line, check=True, capture_output=True)
    return cert, key
