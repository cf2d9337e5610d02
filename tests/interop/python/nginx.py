"""Runs nginx with the configuration of docs/deployment.md."""

import contextlib
import os
import re
import subprocess
from pathlib import Path

from servers import is_open, until


def documented_config():
    page = (Path(os.environ["ROOT"]) / "docs/deployment.md").read_text()
    return re.search(r"```nginx\n(.*?)```", page, re.DOTALL)[1]


@contextlib.contextmanager
def running_nginx(config, folder, front, replicas):
    """`folder` holds cert.pem and key.pem, and takes nginx's own files. The rest are ports."""
    for documented, here in {
        "127.0.0.1:8081": f"127.0.0.1:{replicas[0]}",
        "127.0.0.1:8082": f"127.0.0.1:{replicas[1]}",
        "listen 443": f"listen 127.0.0.1:{front}",
        "/etc/nginx/tls": str(folder),
    }.items():
        assert documented in config
        config = config.replace(documented, here)
    temporary = "".join(
        f"{kind}_temp_path tmp; " for kind in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    )
    head = f"daemon off; master_process off; pid {front}.pid; events {{}}"
    (folder / f"{front}.conf").write_text(f"{head} http {{ access_log off; {temporary} {config} }}")
    with subprocess.Popen(["nginx", "-p", folder, "-c", f"{front}.conf", "-e", "error.log"]) as process:
        try:
            until(lambda: process.poll() is not None or is_open(front))
            assert process.poll() is None, (folder / "error.log").read_text()
            yield
        finally:
            process.terminate()
