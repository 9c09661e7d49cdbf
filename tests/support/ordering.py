"""The order in which test modules are handed to parallel workers, so that the cores stay busy."""

from itertools import zip_longest

# A module that uses one of these spends much of its time waiting. A browser's waits are longest.
BROWSER = {"browser", "support.browser"}
PROCESSES = {"service", "demo", "support.service", "support.cluster"}


def in_working_order(items):
    """Alternate modules that wait with those that compute, so that each fills the other's gaps.

    The longest of each kind go first, and the run ends on short ones that leave no worker alone.
    """
    by_module = {}
    for item in items:
        by_module.setdefault(item.module, []).append(item)
    modules = sorted(by_module.values(), key=len, reverse=True)
    waiting = [tests for tests in modules if _uses(tests) & (BROWSER | PROCESSES)]
    waiting.sort(key=lambda tests: not _uses(tests) & BROWSER)
    computing = [tests for tests in modules if tests not in waiting]
    pairs = zip_longest(waiting, computing, fillvalue=[])
    return [item for waits, computes in pairs for item in waits + computes]


def _uses(tests):
    """Return the fixtures of a module's tests, and the modules that it imports functions from."""
    functions = filter(callable, vars(tests[0].module).values())
    imported = {getattr(function, "__module__", "") for function in functions}
    return imported.union(*(test.fixturenames for test in tests))
