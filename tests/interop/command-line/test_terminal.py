"""What a person at a terminal gets: a hidden token, progress, completions and man pages."""

import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import termios
import time
from pathlib import Path

import pytest

TRACKER = Path(os.environ["TRACKER"])
FILE = "projects/web/issues/1/attachments/core"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("PATH", f"{TRACKER.parent}:{os.environ['PATH']}")
    monkeypatch.delenv("XDG_CONFIG_HOME", raising=False)


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options)


class Terminal:
    def __init__(self, *command, stdin=None):
        self.keyboard, inner = pty.openpty()
        fcntl.ioctl(inner, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
        self.process = subprocess.Popen(
            ["setsid", "--ctty", *command] if stdin is None else command,
            stdin=stdin or inner,
            stdout=inner,
            stderr=inner,
        )
        os.close(inner)
        self.screen = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self.keyboard)

    def type(self, keys):
        os.write(self.keyboard, keys.encode())

    def wait_for(self, pattern, meanwhile=lambda: None):
        deadline = time.monotonic() + 60
        while not re.search(pattern.encode(), self.screen, re.DOTALL):
            assert time.monotonic() < deadline, self.screen
            meanwhile()
            if select.select([self.keyboard], [], [], 0.05)[0]:
                self.screen += os.read(self.keyboard, 65536)


def test_a_typed_token_is_not_shown():
    with Terminal(
        "tracker", "context", "set", "a", "--remote=grpc://127.0.0.1:1", "--token-stdin"
    ) as terminal:
        terminal.wait_for("token")
        terminal.type("s3cret\n")
        terminal.wait_for("Stored")
    assert b"s3cret" not in terminal.screen
    assert '"s3cret"' in Path(".config/tracker/contexts.json").read_text()


def test_progress_is_shown_on_a_terminal_and_erased_before_the_result():
    run("tracker", "issue", "create", "projects/web", "--title", "T")
    upload = ["tracker", "issue", "attach", FILE, "--upload", "-"]
    with Terminal(*upload, stdin=subprocess.PIPE) as terminal:
        terminal.wait_for(
            "stdin .*KiB", meanwhile=lambda: os.write(terminal.process.stdin.fileno(), bytes(4096))
        )
        terminal.process.stdin.close()
        terminal.wait_for(r"\x1b\[2K\x1b\[1mFIELD.*size_bytes")
    slowly = run("sh", "-c", '{ echo a; sleep 0.6; echo b; } | "$@"', "sh", *upload)
    assert slowly.stderr == ""


@pytest.fixture
def contexts():
    """The scripts are made first, so the names cannot come from them."""
    for shell in ("bash", "zsh", "fish"):
        Path(f"tracker.{shell}").write_text(run("tracker", "completions", shell).stdout)
    Path("testkit.fish").write_text(run("testkit", "completions", "fish").stdout)
    for name in ("production", "staging"):
        run("tracker", "context", "set", name, "--remote", "grpc://127.0.0.1:1")


@pytest.mark.parametrize(
    ("shell", "setup"),
    [
        (["bash", "--norc"], "source tracker.bash; source <(testkit completions bash)"),
        (
            ["zsh", "-f"],
            "autoload compinit; compinit -u; source tracker.zsh; source <(testkit completions zsh)",
        ),
    ],
)
def test_tab_completes_context_names_and_enum_values(contexts, shell, setup):
    with Terminal(*shell) as terminal:
        terminal.type(f"{setup}; echo rea''dy\n")
        terminal.wait_for("ready")
        for typed, rest in [
            ("tracker context use pro", "duction"),
            ("tracker issue list projects/web --context sta", "ging"),
            ("testkit probe echo --color da", "rk_blue"),
        ]:
            terminal.type(f"\x15{typed}\t")
            terminal.wait_for(rest)


def test_fish_completes_context_names_and_enum_values(contexts):
    for typed, expected in [
        ("tracker context use pro", "production"),
        ("tracker issue list --context sta", "staging"),
        ("testkit probe echo --color da", "dark_blue"),
    ]:
        script = f"source tracker.fish; source testkit.fish; complete -C '{typed}'"
        lines = run("fish", "--no-config", "-c", script).stdout.splitlines()
        assert [line.split("\t")[0] for line in lines] == [expected]


def test_groff_reads_each_man_page():
    run("tracker", "man", "pages")
    pages = {}
    for path in Path("pages").iterdir():
        rendered = run("groff", "-man", "-Tascii", "-P-cbou", "-rLL=200n", "-wmac", str(path))
        assert rendered.stderr == "", path
        pages[path.name] = rendered.stdout
    assert "tracker-issue(1)" in pages["tracker.1"]
    assert "One line that says what is wrong. [required]" in pages["tracker-issue-create.1"]
    assert "--paginate" in pages["tracker-issue-list.1"]
