from types import ModuleType, SimpleNamespace

from support import ordering, service


def module_of(name, n_tests, *fixtures, **imported):
    vars(module := ModuleType(name)).update(imported)
    return [
        SimpleNamespace(module=module, fixturenames=fixtures, name=f"{name}{number}")
        for number in range(n_tests)
    ]


def test_modules_that_wait_start_early_and_between_those_that_compute():
    items = [
        *module_of("tiny", 1),
        *module_of("small", 2),
        *module_of("large", 3, "tmp_path"),
        *module_of("command", 2, insula=service.insula),
        *module_of("page", 1, "browser"),
    ]
    names = " ".join(item.name for item in ordering.in_working_order(items))
    assert names == "page0 large0 large1 large2 command0 command1 small0 small1 tiny0"
