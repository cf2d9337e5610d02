"""Judges the results of MCP's conformance suite: conformance.py RESULTS NOT_APPLICABLE."""

import collections
import fnmatch
import json
import pathlib
import re
import sys

# What a run must have reached, so that a suite that stops early cannot pass.
REQUIRED = {
    "2025-03-26": {"server-session-lifecycle"},
    "2025-06-18": {"server-initialize", "ping", "tools-list", "tools-call-with-progress"},
    "2025-11-25": {"server-initialize", "tools-call-error", "dns-rebinding-protection"},
    "2026-07-28": {"server-stateless", "http-header-validation", "caching", "tools-call-with-progress"},
}


def main(results: pathlib.Path, not_applicable: pathlib.Path) -> list[str]:
    """Prints the counts, and returns the problems."""
    lines = not_applicable.read_text().splitlines()
    patterns = [line.split()[0] for line in lines if line and not line.startswith("#")]
    problems, used = [], set()
    for revision, required in REQUIRED.items():
        counts: collections.Counter[str] = collections.Counter()
        passed = set()
        for file in sorted((results / revision).glob("*/checks.json")):
            scenario = re.sub(r"^server-|-\d{4}-\d\d-\d\dT.*$", "", file.parent.name)
            for check in json.loads(file.read_text()):
                name, status = f"{scenario}:{check['id']}", check["status"]
                excuses = {it for it in patterns if fnmatch.fnmatch(name if ":" in it else scenario, it)}
                if status == "SUCCESS":
                    counts["passed"] += 1
                    passed.add(scenario)
                elif status == "INFO":
                    continue
                elif excuses and check["id"] != "wire-schema-valid":
                    counts["not applicable"] += 1
                    used |= excuses
                else:
                    counts["failed"] += 1
                    problems.append(f"{revision} {name}: {status}: {check.get('errorMessage')}")
        problems += [f"{revision} {scenario}: no check passed" for scenario in required - passed]
        kinds = ("passed", "not applicable", "failed")
        print(f"conformance {revision}:", ", ".join(f"{counts[kind]} {kind}" for kind in kinds))
    return problems + [
        f"{pattern} excuses no check: remove it" for pattern in patterns if pattern not in used
    ]


if __name__ == "__main__":
    sys.exit("\n".join(main(*map(pathlib.Path, sys.argv[1:]))) or None)
