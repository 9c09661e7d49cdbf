import threading
from concurrent.futures import ThreadPoolExecutor

from insula.service.live import turns
from support.service import PATIENCE_S


def test_short_jobs_never_overlap(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_TURN_S", PATIENCE_S)
    shared, inside = turns.Turns(), []

    def job(number):
        with shared.take():
            inside.append(number)
            threading.Event().wait(1e-4)
            company = list(inside)
            inside.remove(number)
        return company

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(job, range(200))) == [[number] for number in range(200)]


def test_nobody_waits_for_the_end_of_a_long_job():
    shared = turns.Turns()

    def job():
        with shared.take():
            return "done"

    with ThreadPoolExecutor(1) as pool, shared.take():
        assert pool.submit(job).result(PATIENCE_S) == "done"
    assert job() == "done"
