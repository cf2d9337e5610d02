"""Runs command-line clients."""

import subprocess


def run(*command, check=True, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=60, **options)
    assert not check or done.returncode == 0, done.stderr
    return done


def curl(*arguments):
    return run("curl", "-sS", "--noproxy", "*", *arguments).stdout
