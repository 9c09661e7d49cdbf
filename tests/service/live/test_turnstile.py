import asyncio

from insula.service.live import turnstile
from insula.service.live.turnstile import NEW_FOR_S, Turnstile


def order_of_passing():
    gate, passed = Turnstile(), []

    async def come(name, age_s):
        await gate.take_turn(age_s)
        passed.append(name)

    async def crowd():
        await asyncio.gather(*(come(n, 0) for n in range(5)), come("bystander", NEW_FOR_S + 1))

    asyncio.run(crowd())
    return passed


def test_newcomers_queue_in_order_behind_a_bystander_only_once_they_have_had_a_share(monkeypatch):
    monkeypatch.setattr(turnstile, "SHARE_S", 60)
    assert order_of_passing() == [0, 1, 2, 3, 4, "bystander"]
    monkeypatch.setattr(turnstile, "SHARE_S", -1)
    assert order_of_passing() == [0, "bystander", 1, 2, 3, 4]
