import pkgutil
import threading
from importlib import import_module
from types import SimpleNamespace

import pytest
from prefect import Task, flow
from prefect.cache_policies import NO_CACHE
from prefect.settings import PREFECT_RESULTS_PERSIST_BY_DEFAULT, temporary_settings

import tasks
from tasks.step import Step, step
from vispera.core.errors import VisperaError
from vispera.core.notices import Notice

pytestmark = pytest.mark.usefixtures("prefect")


def test_the_worst_notice_of_a_result_is_the_state_and_the_caller_gets_the_result():
    ended = []
    hooks = [lambda task, run, state: ended.append((run.name, state.name, state.message))]

    @step("ask {source}", on_completion=hooks, on_failure=hooks)
    def ask(source, notice=None):
        if source == "nobody":
            raise VisperaError("No such source.")
        return SimpleNamespace(notices=[notice]) if notice else None

    @flow
    def ask_all():
        assert ask("INE") is None
        assert ask("REE", Notice.degraded("REE", "Late.")).notices
        assert ask.start("OMIE", notice=Notice.failure("OMIE", "Down."))().notices
        with pytest.raises(VisperaError, match="No such source"):
            ask("nobody")

    ask_all()
    assert ended[:3] == [
        ("ask INE", "Completed", None),
        ("ask REE", "Degraded", "Late."),
        ("ask OMIE", "Failed", "Down."),
    ]
    assert ended[3][:2] == ("ask nobody", "Failed")


def test_steps_start_side_by_side_and_run_again_where_results_are_persisted():
    all_three = threading.Barrier(3, timeout=60)
    polls = []

    @step("poll")
    def poll():
        polls.append(all_three.wait())

    @flow
    def poll_twice():
        for _ in range(2):
            for result in [poll.start() for _ in range(3)]:
                result()

    with temporary_settings({PREFECT_RESULTS_PERSIST_BY_DEFAULT: True}):
        poll_twice()
    assert len(polls) == 6


def test_no_task_leaves_its_cache_policy_to_the_environment():
    modules = [import_module(found.name) for found in pkgutil.walk_packages(tasks.__path__, "tasks.")]
    members = [member for module in modules for member in vars(module).values()]
    every_task = [member.task if isinstance(member, Step) else member for member in members]
    policies = {task.name: task.cache_policy for task in every_task if isinstance(task, Task)}
    assert len(policies) > 20
    assert [name for name, policy in policies.items() if policy is not NO_CACHE] == []
