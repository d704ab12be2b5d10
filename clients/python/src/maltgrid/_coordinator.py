"""Runs the coordinator's commands."""

from __future__ import annotations

import inspect
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Callable, Iterable, Mapping, Sequence, Union

import numpy as np

from ._program import is_recent, locate
from ._wording import SAMPLE_ARGUMENTS, reword

# A JSON object that the coordinator printed. Its fields are described in docs/openapi.yaml.
Document = dict[str, Any]
FilePath = Union[str, "os.PathLike[str]"]
Setting = Union[None, bool, int, float, FilePath, Iterable[Union[int, float, FilePath]]]
# Writes what a command reads from its standard input.
Input = Callable[[IO[bytes]], None]
# The ID and the identity of a run, by which its store is recognised after a move.
Witness = tuple[str, list[object]]

HOW_TO_GET = (
    "Installing this package again with pip gives the program too. "
    "Or unpack a release archive of maltgrid, or run `go install ./cmd/...` in its source, "
    "and then put coordinator on the PATH, or set MALTGRID_COORDINATOR to its path."
)
ERROR_PREFIX = "coordinator: "
# These settings go by the environment, as other users of a machine can see flags.
SECRETS = {"token": "MALTGRID_TOKEN", "password": "MALTGRID_PASSWORD"}
FILES = {"data", "stan", "include", "init", "python", "output"}
# The model file that maltgrid.sample sends.
WORKER_MODEL = Path(__file__).with_name("_worker_model.py")
# The link and the token with which this process last got an answer from each address. A run that is unpickled has neither.
ACCEPTED: dict[str, tuple[str, Union[str, None]]] = {}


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
    path = locate()
    if path is None:
        raise MaltgridError(f"{os.environ.get('MALTGRID_COORDINATOR') or 'coordinator'} was not found. {HOW_TO_GET}")
    if not is_recent(path):
        raise MaltgridError(f"{path} is too old for this package, or is not maltgrid's. {HOW_TO_GET}")
    return path


def identity_of(document: Document) -> list[object]:
    """Returns what tells a run from one with the same ID in another store."""
    return [document[name] for name in ("created", "model", "seed")]


def address_of(link: str) -> str:
    """Returns a server's link without its token, and without any user and password."""
    return re.sub(r"^(\w+://)?(?:[^/]*@)?", r"\1", re.split(r"[?#]", link)[0]).rstrip("/")


def renamed_arguments(settings: Mapping[str, Setting] | None) -> Mapping[str, str]:
    """Returns the arguments whose names are not those of their flags, which only a fit of maltgrid.sample has."""
    return SAMPLE_ARGUMENTS if (settings or {}).get("python") == WORKER_MODEL else {}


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
    """Where runs are kept: at a server, or in a store file. _saved.py says how it is pickled."""

    store: str | None
    server: str | None = field(repr=False)  # A link holds its token.
    api_token: str | None = field(repr=False)
    witness: Witness | None = field(default=None, repr=False, compare=False)
    is_restored: bool = field(default=False, repr=False, compare=False)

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

    def __deepcopy__(self, memo: object) -> Place:
        """Keeps the token, which a copy made by pickling would lose."""
        return self

    def credentials(self) -> tuple[str | None, str | None]:
        """Returns the server's link and the token. A place that was unpickled has only an address, and looks for them now."""
        if not self.is_restored:
            return self.server, self.api_token
        link, token = os.environ.get("MALTGRID_SERVER", ""), os.environ.get("MALTGRID_API_TOKEN")
        if self.server is None:
            return None, token
        return ACCEPTED.get(self.server, (link if address_of(link) == self.server else self.server, token))

    def require_store(self) -> None:
        if self.witness is not None and self.store is not None and not os.path.exists(self.store):
            run = self.witness[0]
            raise MaltgridError(
                f"the store of run {run} is no longer at {self.store}. If it has moved, load a saved fit from the store's folder "
                f"or with MALTGRID_STORE set to its path, or use maltgrid.find({run}, store=...)."
            )

    def environment(self) -> dict[str, str]:
        server, api_token = self.credentials()
        own = {"MALTGRID_STORE": self.store, "MALTGRID_SERVER": server, "MALTGRID_API_TOKEN": api_token}
        variables: dict[str, str | None] = {"MALTGRID_PYTHON": sys.executable, **os.environ, **own}
        return {name: value for name, value in variables.items() if value is not None}

    def call(self, words: Sequence[str], settings: Mapping[str, Setting] | None = None, data: Input | None = None) -> str:
        """Runs a command, and returns its output. Any data are its --data."""
        self.require_store()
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
                follow(process, Display(relays="--progress-json" in words), renamed_arguments(settings))
            if self.server is not None and not self.is_restored:
                ACCEPTED[address_of(self.server)] = (self.server, self.api_token)
            stdout.seek(0)
            return stdout.read().decode()

    def ask(self, words: Sequence[str], settings: Mapping[str, Setting] | None = None, data: Input | None = None) -> Document:
        """Is call for a JSON document. Its warnings and notes are reworded for a user of this package."""
        document: Document = json.loads(self.call([*words, "--json"], settings, data))
        for key in document.keys() & {"warnings", "notes"}:
            document[key] = [reword(message, renamed_arguments(settings)) for message in document[key] or []]
        return document


class Display:
    """Shows what the coordinator says while it runs, and keeps its error."""

    def __init__(self, relays: bool) -> None:
        # Only a command that runs chains has remarks to relay, such as how workers join.
        self.relays = relays
        self.run: str | None = None
        self.error: list[str] = []
        self.shown = ""  # the line of progress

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
        if text != self.shown:
            print("\r" + text.ljust(len(self.shown)), end="" if text else "\r", file=sys.stderr, flush=True)
        self.shown = text


def follow(process: subprocess.Popen[bytes], display: Display, renamed: Mapping[str, str]) -> None:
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
        raise MaltgridError(reword("\n".join(display.error), renamed) or f"the coordinator ended with status {process.returncode}")
