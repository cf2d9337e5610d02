import subprocess

import pytest
from servers import serve, server, serving

__all__ = ["serve", "server"]


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="also run the forms that take minutes")


@pytest.fixture(scope="module")
def scripted():
    """The example `scripted`, which says at its top what a call can ask of it."""
    with serving("--allow-origin", "https://app.example", program="SCRIPTED") as started:
        yield started


@pytest.fixture(scope="session")
def tls(tmp_path_factory):
    """A folder with cert.pem and key.pem for localhost, and client-cert.pem and client-key.pem."""
    folder = tmp_path_factory.mktemp("tls")
    for prefix in ["", "client-"]:
        command = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost "
            "-addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE "
            f"-keyout {prefix}key.pem -out {prefix}cert.pem"
        )
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder
