"""Loads a user's model, and evaluates it for the maltgrid process at the other end of stdin and stdout.

Every number has 8 bytes, little-endian, and a text is its length and then its bytes. The parent first sends five
texts: the file's name, its source, its JSON data, its folder, and "check" or "chains" for what the model is loaded for.
Each later request is a word that says what it asks, and a point. One for a start adds a seed and a chain's index, and
one for the reported values adds a seed. Every answer begins with a text, which is an error, or is empty. In that case
there follows the model's description as a text of JSON, or the log density and its gradient, or the processor time in
nanoseconds, or a start, or the reported values.
"""

from __future__ import annotations

import contextlib
import json
import linecache
import os
import re
import select
import signal
import sys
import threading
import time
import traceback
import types
from collections import Counter
from typing import BinaryIO, Callable, NoReturn, TypedDict

WORD_BYTES = 8
ASK_DENSITY, ASK_CPU_TIME, ASK_START, ASK_REPORT = range(4)
# These are far more than a model needs, and keep a worker's heartbeat small.
MOST_REQUIREMENTS = 50
REQUIREMENT = re.compile(r"[A-Za-z0-9][\w.-]{0,60}(==[\w.+!-]{1,60})?", re.ASCII)
# An error has room for about so many frames of a traceback.
MOST_FRAMES = 6
ORPHAN_CHECK_SECONDS = 1
# The next request mostly comes within so many looks, which cost less than sleeping and being woken.
LOOKS = 30


class Mistake(Exception):
    """The file is not what a model must be. Its message needs no traceback."""


class Description(TypedDict):
    """Has the fields of the type description in process.go."""

    title: str
    dim: int
    names: list[str]
    derived: int
    starts: bool
    reports: bool
    trusts_gradient: bool
    requirements: list[str]


def word(number: int) -> bytes:
    return number.to_bytes(WORD_BYTES, "little")


def text(content: str) -> bytes:
    encoded = content.encode(errors="backslashreplace")
    return word(len(encoded)) + encoded


def read_word(requests: BinaryIO) -> int:
    return int.from_bytes(requests.read(WORD_BYTES), "little")


def read_text(requests: BinaryIO) -> bytes:
    return requests.read(read_word(requests))


def describe(error: BaseException) -> str:
    """Returns an exception and its traceback as one line, the innermost call first."""
    if isinstance(error, Mistake):
        return str(error)
    message = f"{type(error).__name__}: {error}"
    if isinstance(error, ModuleNotFoundError):
        message += f" (install it for {sys.executable}, or name another Python with MALTGRID_PYTHON)"
    frames = [f for f in reversed(traceback.extract_tb(error.__traceback__)) if not f.filename.startswith("<")]
    if len(frames) > MOST_FRAMES:
        frames = frames[:1] + frames[1 - MOST_FRAMES:]
    places = [f"{os.path.basename(f.filename)}, line {f.lineno}, in {f.name}: `{f.line}`" for f in frames]
    return ", at ".join([message, ", called from ".join(places)]) if places else message


def defines(model: types.ModuleType, function: str) -> bool:
    return callable(getattr(model, function, None))


def load(name: str, folder: str, source: bytes, data: bytes) -> types.ModuleType:
    """Runs the model's file as a module, in which `data` is already set."""
    model = sys.modules["maltgrid_model"] = types.ModuleType("maltgrid_model")
    model.__file__ = os.path.abspath(os.path.join(folder, name))
    try:
        vars(model)["data"] = json.loads(data)
    except ValueError as error:
        raise Mistake(f"its data are not JSON: {error}") from None
    # With no time of change, the cache does not look for the file, which a worker lacks.
    linecache.cache[name] = (len(source), None, source.decode(errors="replace").splitlines(True), name)
    exec(compile(source, name, "exec", dont_inherit=True), vars(model))
    if not defines(model, "log_density"):
        raise Mistake("it must define log_density(x), which returns the log density and its gradient")
    return model


def describe_model(model: types.ModuleType, most: int) -> Description:
    names = coordinate_names(model, most)
    dim, reports = len(names), defines(model, "reported_values")
    if reports != hasattr(model, "reported_names"):
        raise Mistake("it must set both reported_names and reported_values(x, seed), or neither")
    if reports:
        names = checked_names([str(name) for name in model.reported_names])
        if not 1 <= len(names) <= most:
            raise Mistake(f"there are {len(names)} reported_names, and there must be from 1 to the limit of {most}")
    derived = getattr(model, "derived_count", 0) if reports else 0
    if not isinstance(derived, int) or not 0 <= derived <= len(names):
        raise Mistake(f"derived_count is {derived!r}, and must be from 0 to the number of reported_names")
    requirements = [str(requirement) for requirement in getattr(model, "required_packages", [])]
    if len(requirements) > MOST_REQUIREMENTS or not all(map(REQUIREMENT.fullmatch, requirements)):
        raise Mistake(f"required_packages must be a list of at most {MOST_REQUIREMENTS} texts such as 'numba' or 'jax==0.12'")
    return Description(
        title=" ".join(str(getattr(model, "model_title", "")).split()),
        dim=dim,
        names=names,
        derived=derived,
        starts=defines(model, "starting_point"),
        reports=reports,
        trusts_gradient=getattr(model, "gradient_is_exact", False) is True,
        requirements=requirements,
    )


def coordinate_names(model: types.ModuleType, most: int) -> list[str]:
    given = getattr(model, "names", None)
    names = None if given is None else [str(name) for name in given]
    dim = getattr(model, "dim", None if names is None else len(names))
    if dim is None or not hasattr(dim, "__index__") or isinstance(given, str):
        raise Mistake("it must set dim to the number of parameters, or names to a list of them")
    if not 1 <= dim <= most:
        raise Mistake(f"dim is {dim}, and must be from 1 to the limit of {most}")
    if names is None:
        return [f"x[{i + 1}]" for i in range(dim)]
    if len(names) != dim:
        raise Mistake(f"dim is {dim}, but there are {len(names)} names")
    return checked_names(names)


def checked_names(names: list[str]) -> list[str]:
    for name, count in Counter(names).items():
        if count > 1 or not name:
            raise Mistake(f"the name {name!r} is given twice" if count > 1 else "a name is empty")
    return names


class Answers:
    """Calls the model's functions, and encodes what they return. Each answer begins with a word of zero bits, the empty error."""

    def __init__(self, model: types.ModuleType, description: Description) -> None:
        import numpy

        self.numpy, self.model, self.description, self.dim = numpy, model, description, description["dim"]
        self.buffer = numpy.zeros(2 + self.dim, "<f8")

    def density(self, point: bytes) -> bytes:
        result = self.model.log_density(self.numpy.frombuffer(point, "<f8").copy())
        if not isinstance(result, (tuple, list)) or len(result) != 2:
            raise Mistake(f"log_density must return the log density and its gradient, and not a {type(result).__name__}")
        gradient = self.numpy.asarray(result[1])
        if gradient.size != self.dim:
            raise Mistake(f"log_density gave a gradient of shape {gradient.shape}, and dim is {self.dim}")
        self.buffer[1] = float(result[0])
        self.buffer[2:] = gradient.ravel()
        return self.buffer.tobytes()

    def start(self, seed: int, chain: int) -> bytes:
        return self.encode("starting_point", self.model.starting_point(seed, chain), self.dim)

    def report(self, point: bytes, seed: int) -> bytes:
        values = self.model.reported_values(self.numpy.frombuffer(point, "<f8").copy(), seed)
        return self.encode("reported_values", values, len(self.description["names"]))

    def encode(self, function: str, result: object, size: int) -> bytes:
        values = self.numpy.asarray(result, "<f8")
        if values.size != size:
            raise Mistake(f"{function} gave {values.size} values, and must give {size}")
        return word(0) + values.tobytes()

    def make_first_calls(self) -> None:
        """Calls each function once, as a first call may compile. The chains meet any exception again, and report it."""
        if defines(self.model, "prepare_slot"):
            self.model.prepare_slot()
        point = bytes(WORD_BYTES * self.dim)
        with contextlib.suppress(Exception):
            if self.description["starts"]:
                point = self.start(0, 0)[WORD_BYTES:]
            self.density(point)
            if self.description["reports"]:
                self.report(point, 0)

    def answer(self, request: bytes, requests: BinaryIO) -> bytes:
        what, point = request[0], request[WORD_BYTES:]
        if what == ASK_DENSITY:
            return self.density(point)
        if what == ASK_START:
            return self.start(read_word(requests), read_word(requests))
        if what == ASK_REPORT:
            return self.report(point, read_word(requests))
        return word(0) + word(time.process_time_ns())


def end_with_the_parent(parent: int) -> NoReturn:
    """Ends a child whose call hangs after its parent has been killed."""
    while os.getppid() == parent:
        time.sleep(ORPHAN_CHECK_SECONDS)
    os._exit(0)


def take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Keeps the pipes from the model, whose prints go to stderr."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def brief_waiter(pipe: BinaryIO) -> Callable[[], None]:
    """Returns what gives way to other processes, for a moment or until the pipe can be read."""
    if sys.platform != "linux":
        return lambda: None
    poller = select.poll()
    poller.register(pipe, select.POLLIN)

    def wait() -> None:
        for _ in range(LOOKS):
            os.sched_yield()
            if poller.poll(0):
                return

    return wait


def outlast_signals() -> None:
    """A service manager signals every process, and this one goes when its parent does. But the model must be able to end its own."""

    def handle_with(handler: Callable[[int, types.FrameType | None], None] | signal.Handlers) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, handler)

    handle_with(lambda number, frame: None)  # Unlike SIG_IGN, a handler is not passed on to a program that is started.
    if hasattr(os, "register_at_fork"):
        # A forked child may be signalled before it has run any code, so the signal waits until the child has its own handler.
        os.register_at_fork(before=lambda: signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM]), after_in_parent=unblock)
        os.register_at_fork(after_in_child=lambda: handle_with(signal.SIG_DFL))
        os.register_at_fork(after_in_child=unblock)


def unblock() -> None:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


def main() -> None:
    outlast_signals()
    threading.Thread(target=end_with_the_parent, args=(os.getppid(),), daemon=True).start()
    requests, replies = take_pipes()
    most = int(sys.argv.pop())

    def send(answer: bytes) -> None:
        replies.write(answer)
        replies.flush()

    name, source, data, folder, purpose = (read_text(requests) for _ in range(5))
    try:
        model = load(name.decode(errors="replace"), os.fsdecode(folder), source, data)
        description = describe_model(model, most)
        answers = Answers(model, description)
        if purpose == b"chains":
            answers.make_first_calls()
    except (Exception, SystemExit) as error:
        send(text(describe(error)))
        return
    send(word(0) + text(json.dumps(description)))

    size, await_briefly = WORD_BYTES * (1 + description["dim"]), brief_waiter(requests)
    while len(request := requests.read(size)) == size:
        try:
            send(answers.answer(request, requests))
        except MemoryError:
            raise  # It depends on the machine and not on the point, so it must not pass for a rejection.
        except Exception as error:
            send(text(describe(error)))
        await_briefly()


main()
