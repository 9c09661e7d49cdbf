from pathlib import Path

import numpy as np
import pytest

from insula.service.sources.frames import Declaration, decode_binary, decode_text
from support.clients import CLIENTS, examples, run, tool

HEADER = CLIENTS / "c/insula.h"
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Wcast-align", "-pedantic", "-Werror"]


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    """A function that runs the firmware, and returns its frames."""
    folder = tmp_path_factory.mktemp("c")
    (folder / "example.c").write_text(examples(CLIENTS / "c/README.md", "c")[0])
    source, program = Path(__file__).parent / "probes/firmware.c", folder / "firmware"
    checks = ["-fsanitize=undefined", "-fno-sanitize-recover"]
    includes = [f"-I{folder}", f"-I{HEADER.parent}"]
    run(tool("gcc"), "-std=c99", "-O2", *STRICT, *checks, *includes, source, "-o", program, "-lm")

    def frames_of(*arguments):
        lines = (line.split(" ") for line in run(program, *arguments).splitlines())
        return [bytes.fromhex(h).decode() if k == "text" else bytes.fromhex(h) for k, h in lines]

    return frames_of


def test_the_service_reads_the_rate_and_sees_the_lost_packet(frames, service):
    events = service.events(participant="c-band", types="stream")
    with events, service.ingest("c-band") as device:
        for frame in frames():
            device.raw.send(frame)
        assert device.until(type="heart_rate")["bpm"] == pytest.approx(72, abs=2)
        assert "16 samples were lost" in events.until(status="gap")["message"]
        assert not device.of_type("error")


def test_extreme_values_survive_and_a_small_buffer_is_refused(frames):
    declaration, narrow, wide, too_small, real, text_too_small = frames("edges")
    assert decode_text(declaration) == Declaration(
        65535, "eeg", 25.05, ['a"\\\n', "µ"], "uV", simulated=True
    )
    assert (too_small, text_too_small) == (b"", "")
    packets = [decode_binary(frame) for frame in (narrow, wide, real)]
    assert [packet[:3] for packet in packets] == [
        (65535, 2**32 - 1, 1700000000.125),
        (65535, 1, -2.5),
        (65535, 3, 0.0),
    ]
    np.testing.assert_array_equal(
        [packet.values.ravel() for packet in packets],
        [[-(2**15), 2**15 - 1, -1, 0], [-(2**31), 2**31 - 1, -1, 0], [-1.5, 0.25, np.nan, 0]],
    )


def test_it_compiles_as_cpp_and_calls_no_allocator(tmp_path):
    compiled = tmp_path / "insula.o"
    flags = ["-x", "c++", "-std=c++11", "-fkeep-inline-functions", "-fno-stack-protector", "-c"]
    run(tool("g++"), *flags, *STRICT, HEADER, "-o", compiled)
    assert "insula_encode_int16" in run(tool("nm"), compiled)
    assert set(run("nm", "--undefined-only", "-j", compiled).split()) <= {"memcpy"}
