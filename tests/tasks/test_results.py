import pkgutil
from importlib import import_module

from prefect import Task
from prefect.cache_policies import NO_CACHE

import tasks


def test_no_task_leaves_its_cache_policy_to_the_environment():
    modules = [import_module(found.name) for found in pkgutil.walk_packages(tasks.__path__, "tasks.")]
    every_task = [
        member for module in modules for member in vars(module).values() if isinstance(member, Task)
    ]
    assert len({task.task_key for task in every_task}) > 20
    assert [task.name for task in every_task if task.cache_policy is not NO_CACHE] == []
