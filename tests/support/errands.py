"""Work for a worker process, which must be able to import it."""

import os


def process_id(task, progress):
    return os.getpid()


def die(task, progress):
    os._exit(9)
