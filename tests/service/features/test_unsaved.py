import asyncio

from insula.service.features.unsaved import Unsaved


def test_a_value_that_cannot_be_written_is_kept_and_holds_up_no_other():
    written = {}

    async def write(participant, value):
        if participant == "stuck":
            raise PermissionError
        written[participant] = value

    unsaved = Unsaved(write, 60)
    unsaved.put("stuck", 1)
    unsaved.put("other", 2)

    async def two_rounds():
        for _ in range(2):
            async with unsaved.running():
                pass

    asyncio.run(two_rounds())
    assert written == {"other": 2} and unsaved.get("stuck") == 1
