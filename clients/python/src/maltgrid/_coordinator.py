"""Finds the coordinator program, and runs its commands."""

from __future__ import annotations

import functools
import inspect
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Callable, Iterable, Mapping, Sequence, Union

import numpy as np

# A JSON object that the coordinator printed. Its fields are described in docs/openapi.yaml.
Document = dict[str, Any]
FilePath = Union[str, "os.PathLike[str]"]
Setting = Union[None, bool, int, float, FilePath, Iterable[Union[int, float, FilePath]]]
# Writes what a command reads from its standard input.
Input = Callable[[IO[bytes]], None]

HOW_TO_GET = (
    "Unpack a release archive of maltgrid, or run `go install ./cmd/...` in its source. "
    "Then put coordinator on the PATH, or set MALTGRID_COORDINATOR to its path."
)
ERROR_PREFIX = "coordinator: "
# These settings go by the environment, as other users of a machine can see flags.
SECRETS = {"token": "MALTGRID_TOKEN", "password": "MALTGRID_PASSWORD"}
FILES = {"data", "stan", "include", "init", "python", "output"}


class MaltgridError(Exception):
    """An error from the coordinator, with its own message."""


class MaltgridWarning(UserWarning):
    """A doubt about the data, the model or the draws."""


def warn(messages: Iterable[str]) -> None:
    """Raises warnings that point at the line of the user's own code."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, MaltgridWarning, stacklevel=level)


def program() -> str:
    named = os.environ.get("MALTGRID_COORDINATOR") or "coordinator"
    path = shutil.which(named)
    if path is None:
        raise MaltgridError(f"{named} was not found. {HOW_TO_GET}")
    require_recent(path)
    return path


@functools.lru_cache(maxsize=None)
def require_recent(path: str) -> None:
    """Asks for a flag that came with the clients, since a build from source has no version number."""
    usage = subprocess.run([path, "fit", "--help"], capture_output=True, stdin=subprocess.DEVNULL).stdout
    if b"--progress-json" not in usage:
        raise MaltgridError(f"{path} is too old for this package, or is not maltgrid's. {HOW_TO_GET}")


def flags(settings: Mapping[str, Setting]) -> list[str]:
    """Turns until_ess=400 into --until-ess=400. A list repeats its flag, and so does a dict, with key=value."""
    words = []
    for name, value in settings.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, (bool, np.bool_)):
            words.append(f"{flag}={str(value).lower()}")
        elif isinstance(value, (str, os.PathLike)):
            text = os.fspath(value)
            words.append(f"{flag}={os.path.expanduser(text) if name in FILES else text}")
        elif isinstance(value, Mapping):
            words.extend(f"{flag}={key}={item}" for key, item in value.items())
        elif isinstance(value, Iterable):
            words.extend(f"{flag}={os.path.expanduser(str(item)) if name in FILES else item}" for item in value)
        elif value is not None:
            words.append(f"{flag}={value}")
    return words


@dataclass(frozen=True)
class Place:
    """Where runs are kept: at a server, or in a store file."""

    store: str | None
    server: str | None = field(repr=False)  # A link holds its token.
    api_token: str | None = field(repr=False)

    @classmethod
    def of(cls, store: FilePath | None, server: str | None, api_token: str | None) -> Place:
        """Settles the defaults now, so that a run is still found after a change of folder."""
        api_token = api_token or os.environ.get("MALTGRID_API_TOKEN")
        if store is None:
            server = server or os.environ.get("MALTGRID_SERVER")
        if server:
            return cls(None, server, api_token)
        path = Path(store or os.environ.get("MALTGRID_STORE") or "maltgrid.db")
        return cls(str(path.expanduser().absolute()), None, api_token)

    def environment(self) -> dict[str, str]:
        own = {"MALTGRID_STORE": self.store, "MALTGRID_SERVER": self.server, "MALTGRID_API_TOKEN": self.api_token}
        variables: dict[str, str | None] = {"MALTGRID_PYTHON": sys.executable, **os.environ, **own}
        return {name: value for name, value in variables.items() if value is not None}

    def call(self, words: Sequence[str], settings: Mapping[str, Setting] | None = None, data: Input | None = None) -> str:
        """Runs a command, and returns its output. Any data are its --data."""
        settings, environment = dict(settings or {}), self.environment()
        for name, variable in SECRETS.items():
            if settings.get(name) is not None:
                environment[variable] = str(settings.pop(name))
        with tempfile.TemporaryFile() as stdin, tempfile.TemporaryFile() as stdout:
            if data is not None:
                settings["data"] = "-"
                data(stdin)
                stdin.seek(0)
            command = [program(), *words, *flags(settings)]
            # In a session of its own it gets one interrupt, from here, and not a second from the terminal.
            with subprocess.Popen(
                command, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE, env=environment, start_new_session=True
            ) as process:
                follow(process, Display(relays="--progress-json" in words))
            stdout.seek(0)
            return stdout.read().decode()

    def ask(self, words: Sequence[str], settings: Mapping[str, Setting] | None = None, data: Input | None = None) -> Document:
        """Is call for a JSON document."""
        document: Document = json.loads(self.call([*words, "--json"], settings, data))
        return document


class Display:
    """Shows what the coordinator says while it runs, and keeps its error."""

    def __init__(self, relays: bool) -> None:
        # Only a command that runs chains has remarks to relay, such as how workers join.
        self.relays = relays
        self.run: str | None = None
        self.error: list[str] = []
        self.width = 0  # of the line of progress that is on show

    def take(self, line: str) -> None:
        if line.startswith('{"run":'):
            progress = json.loads(line)
            self.run = progress["run"]
            self.show(f"Run {self.run}: {progress['text']}")
        elif line.startswith(ERROR_PREFIX) or self.error:
            self.error.append(line.removeprefix(ERROR_PREFIX))
        elif self.relays:
            self.show("")
            print(line, file=sys.stderr)

    def show(self, text: str) -> None:
        if text or self.width:
            print("\r" + text.ljust(self.width), end="" if text else "\r", file=sys.stderr, flush=True)
        self.width = len(text)


def follow(process: subprocess.Popen[bytes], display: Display) -> None:
    assert process.stderr is not None
    try:
        for line in process.stderr:
            display.take(line.decode(errors="replace").rstrip())
        process.wait()
    except KeyboardInterrupt:
        # Windows has no such signal to send. A run that is killed loses no more than its last second.
        process.send_signal(signal.SIGTERM if os.name == "nt" else signal.SIGINT)
        process.communicate()
        if display.run is not None:
            display.take(f"Run {display.run} is kept. maltgrid.find({display.run}).resume() goes on with it.")
        raise
    finally:
        display.show("")
    if process.returncode != 0:
        raise MaltgridError("\n".join(display.error) or f"the coordinator ended with status {process.returncode}")
