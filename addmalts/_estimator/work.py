"""Steps of a fit as lists of tasks, so that independent steps can share the cores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .._base.memory import release_freed_memory
from .._base.parallel import run_tasks
from .._design.options import Options

T = TypeVar("T")
Value = TypeVar("Value", covariant=True)

SMALL_STUDY = 1000  # below this, threads wait for the interpreter longer than they compute
_LARGE_STUDY = 200_000  # below this, freed memory is too little to be worth handing back


@dataclass(frozen=True)
class Work(Generic[Value]):
    """Independent tasks, and what makes one value of their results."""

    tasks: Sequence[Callable[[], Any]]
    finish: Callable[[list[Any]], Value]

    def run(self, n: int, options: Options, label: str) -> Value:
        release = release_freed_memory if n >= _LARGE_STUDY else lambda: None
        results = run_each(self.tasks, n, options, label)
        release()
        value = self.finish(results)
        del results
        release()
        return value


def already(value: T) -> Work[T]:
    return Work((), lambda _: value)


def together(works: Sequence[Work[Any]], finish: Callable[[list[Any]], T]) -> Work[T]:
    """Several works as one, whose `finish` gets the value of each.

    They take turns. So the few long tasks start early, and the many short ones fill the end.
    """
    turns = sorted(
        (number, owner) for owner, work in enumerate(works) for number in range(len(work.tasks))
    )

    def finish_each(results: list[Any]) -> T:
        own: list[list[Any]] = [[] for _ in works]
        for (_, owner), result in zip(turns, results, strict=True):
            own[owner].append(result)
        return finish([work.finish(found) for work, found in zip(works, own, strict=True)])

    return Work([works[owner].tasks[number] for number, owner in turns], finish_each)


def run_each(tasks: Sequence[Callable[[], T]], n: int, options: Options, label: str) -> list[T]:
    """Run the tasks of a study of n units, with the fit's choice of workers and progress bar."""
    if not tasks:
        return []
    small = n < SMALL_STUDY
    return run_tasks(
        tasks, n_jobs=options.n_jobs, small=small, progress=options.progress, label=label
    )
