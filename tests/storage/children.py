"""Other processes, which may be other users'. They are forked, since a new interpreter takes a second to start."""

import gc
import inspect
import multiprocessing
import os


class Child:
    """Runs a function, or a generator from one `yield` to the next. Leaving the block kills it without warning."""

    def __init__(self, work, user=None, groups=()):
        self._pipe, theirs = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("fork").Process(target=_serve, args=(work, user, groups, theirs))
        self._process.start()
        theirs.close()

    def step(self):
        self._pipe.send(None)
        assert self._pipe.poll(45), "the child is stuck"
        answer = self._pipe.recv()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.join()


def in_a_child(work, user=None, groups=()):
    with Child(work, user, groups) as child:
        return child.step()


def _serve(work, user, groups, pipe):
    gc.freeze()  # the garbage of earlier tests may belong to threads that the fork left behind
    if user is not None:
        os.setgroups(groups)
        os.setgid(user)
        os.setuid(user)
    step = work().__next__ if inspect.isgeneratorfunction(work) else work
    while True:
        pipe.recv()
        try:
            pipe.send(step())
        except Exception as error:
            pipe.send(error)
