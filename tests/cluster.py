"""A real Dask cluster on this machine, and a way to kill one of its workers at a chosen task.

Import the fixture into a test module: ``from cluster import client  # noqa: F401``.
"""

import logging
import os
import signal
from contextlib import contextmanager

import pytest

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Two worker processes of one thread each. It is Dask's default only inside `as_default`."""
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(tmp_path_factory.mktemp("workers")),
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connection,
    ):
        yield connection


@contextmanager
def as_default(client):
    """Send Dask's work, and that of joblib's backend "dask", to the cluster."""
    client.wait_for_workers(2, timeout=120)
    with distributed.Client(client.cluster):
        yield


class KillAtTask(distributed.WorkerPlugin):
    """The first worker to start its `nth` task with `word` in the key dies without notice."""

    name = "kill-at-task"

    def __init__(self, marker, word, nth):
        self.marker, self.word, self.left = marker, word, nth

    def transition(self, key, start, finish, **details):
        if finish != "executing" or self.word not in str(key):
            return
        self.left -= 1
        if self.left == 0:
            try:
                with open(self.marker, "x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)


@contextmanager
def killing_a_worker(client, folder, word="", nth=1):
    """As `as_default`, but exactly one worker dies within the block, or the test fails."""
    marker = folder / "killed-worker"
    with as_default(client):
        before = set(client.run(os.getpid).values())
        client.register_plugin(KillAtTask(str(marker), word, nth))
        try:
            yield
        finally:
            client.wait_for_workers(2, timeout=120)
            client.unregister_worker_plugin(KillAtTask.name)
    assert marker.exists(), f"no worker started {nth} tasks with {word!r} in their keys"
    assert before - set(client.run(os.getpid).values()) == {int(marker.read_text())}
