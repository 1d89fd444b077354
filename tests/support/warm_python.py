"""A `python` whose libraries are already imported. Importing them takes longer than most of our programs run.

A server imports the libraries once, and forks for each program. The program is a process of its own, with its
caller's streams, folder and environment. It is given as `-c CODE`, `-m MODULE` or a script, after an optional `-P`.
A test of start-up, of shutdown, of memory, or of a signal from outside needs `sys.executable`.
"""

import atexit
import ctypes
import gc
import marshal
import os
import runpy
import signal
import socket
import subprocess
import sys
import types
from contextlib import contextmanager
from pathlib import Path

LONGEST_RUN_S = 300
PR_SET_PDEATHSIG = 1
FLUSH_FAILED = 120  # Python's own status for that.

# The client hands its streams to the server, and exits as the program did. It imports next to nothing.
CLIENT = """\
import _socket, marshal, posix, sys
server = _socket.socket(_socket.AF_UNIX)
server.connect({address!r})
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in (0, 1, 2))
server.sendmsg([b"."], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
server.sendall(marshal.dumps((sys.argv[1:], posix.getcwd(), posix.environ)))
posix._exit(server.recv(1)[0])
"""


@contextmanager
def warm_python(folder, imports):
    """Give the path of a `python` in `folder`, which has run the statements `imports` beforehand."""
    address = str(folder / "server")
    (folder / "client.py").write_text(CLIENT.format(address=address))
    python = folder / "python"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" -I -S "{folder}/client.py" "$@"\n')
    python.chmod(0o755)
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        server = subprocess.Popen([sys.executable, __file__, imports], stdin=listener)
    with server:
        try:
            yield python
        finally:
            server.terminate()


def next_caller(listener):
    """Fork for each connection. Only those forks return."""
    signal.signal(signal.SIGTERM, end_after_the_forks)
    while True:
        connection, _ = listener.accept()
        if os.fork() == 0:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            listener.close()
            return connection
        connection.close()


def end_after_the_forks(*_):
    """Wait for every fork, so that its CPU time is counted with the suite's."""
    try:
        while True:
            os.wait()
    except ChildProcessError:
        os._exit(0)


def report_exit(connection):
    """Wait for the program, and send its exit status as a shell would give it."""
    status = os.waitstatus_to_exitcode(os.wait()[1])
    try:
        connection.send(bytes([status if status >= 0 else 128 - status]))
    finally:
        os._exit(0)


def take_the_callers_place(streams, folder, environment):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin = sys.__stdin__ = os.fdopen(0, closefd=False)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", closefd=False)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(folder)
    os.environb.clear()
    os.environb.update(environment)


def leave(status):
    """End the program with its own objects freed and its streams flushed, but leave the libraries standing.

    Taking them apart would copy all their pages. GNU Radio's ControlPort would also wait for threads that a fork lacks.
    """
    del sys.modules["__main__"]
    gc.collect()
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    except OSError:
        status = FLUSH_FAILED
    ctypes.CDLL(None).fflush(None)
    os._exit(status)


def status_of(exit):
    if exit.code is None:
        return 0
    return exit.code if isinstance(exit.code, int) else 1


def run_program(words):
    """Do what `python WORDS` does."""
    has_safe_path = words[0] == "-P"
    first, *rest = words[1:] if has_safe_path else words
    own_folder = Path.cwd() if first in ("-c", "-m") else Path(first).resolve().parent
    sys.path[:1] = [] if has_safe_path else [str(own_folder)]
    if first == "-c":
        sys.argv = [first, *rest[1:]]
        program = sys.modules["__main__"] = types.ModuleType("__main__")
        exec(rest[0], vars(program))
    elif first == "-m":
        sys.argv = rest
        runpy.run_module(rest[0], run_name="__main__", alter_sys=True)
    else:
        sys.argv = [first, *rest]
        runpy.run_path(first, run_name="__main__")


def import_for_good(imports):
    """Import libraries that no program's garbage collector will walk, which would copy all their pages."""
    gc.disable()
    exec(imports, {})
    gc.freeze()
    gc.enable()


def serve(imports):
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)  # The server ends too if the tests crash.
    status = 1
    atexit.register(lambda: leave(status))  # The first to be registered is the last to run.
    import_for_good(imports)
    connection = next_caller(socket.socket(fileno=os.dup(0)))
    _, streams, *_ = socket.recv_fds(connection, 1, 3)
    with connection.makefile("rb") as request:
        words, folder, environment = marshal.load(request)
    if os.fork():
        for stream in streams:
            os.close(stream)
        report_exit(connection)
    connection.close()
    signal.alarm(LONGEST_RUN_S)
    take_the_callers_place(streams, folder, environment)
    try:
        run_program(words)
        status = 0
    except SystemExit as exit:
        status = status_of(exit)
        raise


if __name__ == "__main__":
    serve(sys.argv[1])
