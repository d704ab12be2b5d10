"""Reads the events of `go test -json`, for .ci/run.

results.py follow STEP FILE   prints each package's result and all that failed tests said, and adds the skipped tests to FILE
results.py skipped FILE       prints the tests in FILE under their reasons
"""

import json
import re
import sys
from collections import defaultdict

MODULE = "github.com/maltgrid/maltgrid/"
# These lines only mark where a test starts, pauses and ends.
FRAMING = re.compile(r"\s*(=== (RUN|PAUSE|CONT|NAME)|--- SKIP|PASS$)")
LOGGED = re.compile(r"\s+\w+\.go:\d+: (.*)")
# A lab logs this after the test has ended, and so after its reason for skipping.
COST = re.compile(r"\d+ processes took ")


def reason_for_skipping(lines: list[str]) -> str:
    messages = [match[1] for match in map(LOGGED.match, lines) if match and not COST.match(match[1])]
    return messages[-1] if messages else "no reason was given"


def follow(step: str, path: str) -> None:
    said: dict[tuple[str, str], list[str]] = defaultdict(list)  # by package and test, until the test ends
    with open(path, "a") as skipped:
        for line in sys.stdin:
            event = json.loads(line)
            action, package, test = event["Action"], event.get("Package", ""), event.get("Test")
            if action in ("output", "build-output") and not FRAMING.match(event["Output"]):
                if test:
                    said[package, test].append(event["Output"])
                elif "[no test files]" not in event["Output"]:
                    print(event["Output"], end="", flush=True)
            elif test and action in ("pass", "skip", "fail"):
                lines = said.pop((package, test), [])
                if action == "fail":
                    print("".join(lines), end="", flush=True)
                elif action == "skip":
                    print(step, reason_for_skipping(lines), f"{package.removeprefix(MODULE)}: {test}", sep="\t", file=skipped)
    # After a panic or a timeout, some tests never end.
    for (package, test), lines in said.items():
        print(f"--- UNFINISHED: {test} in {package}\n{''.join(lines)}", end="")


def list_skipped(path: str) -> None:
    tests: dict[tuple[str, str], list[str]] = defaultdict(list)
    with open(path) as skipped:
        for line in skipped:
            step, reason, test = line.rstrip("\n").split("\t")
            tests[step, reason].append(test)
    for (step, reason), names in tests.items():
        print(f"In the step {step}: {reason}", *sorted(names), sep="\n    ")
    if not tests:
        print("None.")


if __name__ == "__main__":
    if sys.argv[1] == "follow":
        follow(sys.argv[2], sys.argv[3])
    else:
        list_skipped(sys.argv[2])
