"""schemathesis finds no server error, and no response outside the document."""

import json
import os
import subprocess
from collections import Counter

import requests

URL = os.environ["TRACKER_URL"]
AUTHORIZATION = f"Bearer {os.environ['TRACKER_TOKEN']}"
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
    "unsupported_method",
    "allow_header_conformance",
    "ignored_auth",
    "use_after_free",
    "ensure_resource_availability",
]


def explore(folder, config, phases, *excluded):
    """Returns how many requests succeeded, by their method and the end of their path."""
    (folder / "schemathesis.toml").write_text(config)
    options = {
        # It removes the header only in this spelling, to check that a token is needed.
        "--header": f"Authorization: {AUTHORIZATION}",
        "--checks": ",".join(CHECKS),
        "--max-examples": os.environ["EXAMPLES"],
        "--seed": "18",
        "--generation-database": "none",
        "--max-redirects": "0",
        "--request-timeout": "60",
        # It discards most of its attempts at an invalid path, since nearly any text is a valid segment.
        "--suppress-health-check": "too_slow,filter_too_much",
        "--report-har-path": "requests.har",
        # A watch never ends. The generated client reads one.
        "--exclude-operation-id-regex": "|".join(["WatchIssues", *excluded]),
        "--phases": phases,
    }
    arguments = [word for option in options.items() for word in option]
    subprocess.run(["schemathesis", "run", f"{URL}/openapi.json", *arguments], cwd=folder, check=True)
    entries = json.loads((folder / "requests.har").read_text())["log"]["entries"]
    return Counter(kind(entry["request"]) for entry in entries if entry["response"]["status"] == 200)


def kind(request):
    path = request["url"].partition("?")[0]
    return request["method"], "issues" if path.endswith("/issues") else "close" if path.endswith(
        ":close"
    ) else "issue"


def test_any_names(tmp_path):
    succeeded = explore(tmp_path, "", os.environ["PHASES"])
    assert succeeded["POST", "issues"] and succeeded["GET", "issues"]


def test_an_issue_that_exists(tmp_path):
    """A random name is rarely an issue's, so the first test sees little more than errors from these."""
    headers = {"authorization": AUTHORIZATION}
    requests.post(f"{URL}/v1/projects/fixed/issues", json={"title": "a"}, headers=headers).raise_for_status()
    config = '[parameters]\n"path.project" = "fixed"\n"path.issue" = "1"\n'
    succeeded = explore(tmp_path, config, "coverage,fuzzing", "DeleteIssue")
    assert all(succeeded[it] for it in [("GET", "issue"), ("PATCH", "issue"), ("POST", "close")]), succeeded
