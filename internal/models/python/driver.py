"""Loads a user's model, and evaluates it for the maltgrid process at the other end of stdin and stdout.

Every number has 8 bytes, little-endian, and a text is its length and then its bytes. The parent first sends three
texts: the file's name, its source and its JSON data. Each later request is a word that says what it asks, and a point.
Every answer begins with a text, which is an error, or is empty. In that case there follow the names as a text of JSON,
or the log density and its gradient, or the processor time in nanoseconds.
"""

from __future__ import annotations

import json
import linecache
import os
import select
import signal
import sys
import threading
import time
import traceback
import types
from collections import Counter
from typing import BinaryIO, Callable, NoReturn

WORD_BYTES = 8
ASK_DENSITY = 0
# An error has room for about so many frames of a traceback.
MOST_FRAMES = 6
ORPHAN_CHECK_SECONDS = 1
# The next request mostly comes within so many looks, which cost less than sleeping and being woken.
LOOKS = 30


class Mistake(Exception):
    """The file is not what a model must be. Its message needs no traceback."""


def word(number: int) -> bytes:
    return number.to_bytes(WORD_BYTES, "little")


def text(content: str) -> bytes:
    encoded = content.encode(errors="backslashreplace")
    return word(len(encoded)) + encoded


def read_text(requests: BinaryIO) -> bytes:
    return requests.read(int.from_bytes(requests.read(WORD_BYTES), "little"))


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


def load(name: str, source: bytes, data: bytes) -> types.ModuleType:
    """Runs the model's file as a module, in which `data` is already set."""
    model = sys.modules["maltgrid_model"] = types.ModuleType("maltgrid_model")
    try:
        vars(model)["data"] = json.loads(data)
    except ValueError as error:
        raise Mistake(f"its data are not JSON: {error}") from None
    # With no time of change, the cache does not look for the file, which a worker lacks.
    linecache.cache[name] = (len(source), None, source.decode(errors="replace").splitlines(True), name)
    exec(compile(source, name, "exec", dont_inherit=True), vars(model))
    if not callable(getattr(model, "log_density", None)):
        raise Mistake("it must define log_density(x), which returns the log density and its gradient")
    return model


def names_of(model: types.ModuleType, most: int) -> list[str]:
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
    name, count = Counter(names).most_common(1)[0]
    if count > 1 or "" in names:
        raise Mistake(f"the name {name!r} is given twice" if count > 1 else "a name is empty")
    return names


def evaluator(model: types.ModuleType, dim: int) -> Callable[[bytes], bytes]:
    """Returns the function from a request for the density to its answer."""
    import numpy

    answer = numpy.zeros(2 + dim, "<f8")  # The first word, of zero bits, is the empty error.

    def evaluate(request: bytes) -> bytes:
        result = model.log_density(numpy.frombuffer(request, "<f8", dim, WORD_BYTES).copy())
        if not isinstance(result, (tuple, list)) or len(result) != 2:
            raise Mistake(f"log_density must return the log density and its gradient, and not a {type(result).__name__}")
        gradient = numpy.asarray(result[1])
        if gradient.size != dim:
            raise Mistake(f"log_density gave a gradient of shape {gradient.shape}, and dim is {dim}")
        answer[1] = float(result[0])
        answer[2:] = gradient.ravel()
        return answer.tobytes()

    return evaluate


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


def main() -> None:
    # A service manager signals every process. This one goes when its parent does.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=end_with_the_parent, args=(os.getppid(),), daemon=True).start()
    requests, replies = take_pipes()
    most = int(sys.argv.pop())

    def send(answer: bytes) -> None:
        replies.write(answer)
        replies.flush()

    name, source, data = (read_text(requests) for _ in range(3))
    try:
        model = load(name.decode(errors="replace"), source, data)
        names = names_of(model, most)
        evaluate = evaluator(model, len(names))
    except (Exception, SystemExit) as error:
        send(text(describe(error)))
        return
    send(word(0) + text(json.dumps(names)))

    size, await_briefly = WORD_BYTES * (1 + len(names)), brief_waiter(requests)
    while len(request := requests.read(size)) == size:
        try:
            send(evaluate(request) if request[0] == ASK_DENSITY else word(0) + word(time.process_time_ns()))
        except MemoryError:
            raise  # It depends on the machine and not on the point, so it must not pass for a rejection.
        except Exception as error:
            send(text(describe(error)))
        await_briefly()


main()
