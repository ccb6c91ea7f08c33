"""How a function becomes a Prefect task: named for what it does, never cached, and true to its result."""

import inspect
import logging
from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, Generic, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.states import Completed, Failed, State

from vispera.core.notices import Severity, hide_cups, texts

P = ParamSpec("P")
T = TypeVar("T")

# Twenty such lines would bury a morning's notices. The tasks' states say the same.
logging.getLogger("prefect.task_runs").addFilter(lambda line: line.msg != "Finished in state Completed()")


def step(title: str, **options: Any) -> Callable[[Callable[P, T]], "Step[P, T]"]:
    """`title` names each run from the arguments, as in `"bid for {day}"`. `options` are Prefect's."""
    return lambda function: Step(function, title, options)


class Step(Generic[P, T]):
    """A function that runs as a task inside a flow, and as itself outside one.

    If its result has `notices`, the worst decides the task's state. The caller gets the result all the same.
    """

    def __init__(self, function: Callable[P, T], title: str, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function, self.title = function, title
        self.task = Task(
            _run,
            name=function.__name__.strip("_").replace("_", " "),
            description=function.__doc__ or "",
            task_run_name="{title}",
            cache_policy=NO_CACHE,  # a step reads files and publishers, which its arguments do not show
            persist_result=False,
            **options,
        )

    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> T:
        if not FlowRunContext.get():
            return self.function(*arguments, **keywords)
        return _result(self.task(*self._title_and_work(arguments, keywords), return_state=True))

    def start(self, *arguments: P.args, **keywords: P.kwargs) -> Callable[[], T]:
        """Run beside the flow, in a thread. Returns a call that waits for the result."""
        if not FlowRunContext.get():
            return partial(self.function, *arguments, **keywords)
        future = self.task.submit(*self._title_and_work(arguments, keywords))

        def result() -> T:
            future.wait()
            return _result(future.state)

        return result

    def _title_and_work(self, arguments: Any, keywords: Any) -> tuple[str, Callable[[], T]]:
        """The arguments go inside the work, where Prefect does not search every table for its futures."""
        bound = inspect.signature(self.function).bind(*arguments, **keywords)
        bound.apply_defaults()
        return self.title.format(**bound.arguments), partial(self.function, *arguments, **keywords)


def _run(title: str, work: Callable[[], Any]) -> State[Any]:
    result = work()
    notices = getattr(result, "notices", ())
    if failures := texts(notices, Severity.FAILURE):
        return Failed(message=hide_cups(" ".join(failures)), data=result)
    if reasons := texts(notices, Severity.DEGRADED):
        return Completed(name="Degraded", message=hide_cups(" ".join(reasons)), data=result)
    return Completed(data=result)


def _result(state: State[Any]) -> Any:
    result = state.result(raise_on_failure=False)
    if isinstance(result, BaseException):
        raise result
    return result
