from insula.service.pipeline.steps import in_lockstep


def test_each_step_is_taken_for_all_before_the_next_and_a_failure_ends_only_its_own(caplog):
    taken = []

    def work(name, divisors):
        for step, divisor in enumerate(divisors):
            taken.append(f"{name}{step // divisor}")
            yield

    in_lockstep([work("a", [1, 1, 1]), work("b", [1, 0, 1]), work("c", [1, 1])])
    assert taken == ["a0", "b0", "c0", "a1", "c1", "a2"]
    assert "ZeroDivisionError" in caplog.text
