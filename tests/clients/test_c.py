import json
import subprocess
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


@pytest.fixture(scope="module")
def esp32(tmp_path_factory):
    """A function that runs the ESP32 example with some replies: it gives its frames and output."""
    probes, program = Path(__file__).parent / "probes", tmp_path_factory.mktemp("esp") / "esp32"
    flags = ["-std=c99", *STRICT, "-fsanitize=undefined", "-fno-sanitize-recover"]
    includes = [f"-I{probes / 'esp-idf'}", f"-I{HEADER.parent}"]
    run(tool("gcc"), *flags, *includes, probes / "esp32.c", "-o", program, "-lm")

    def boot(*replies):
        given = "".join(f"{reply}\n" for reply in replies)
        done = subprocess.run(program, input=given, capture_output=True, text=True, check=True)
        sent = (line.split(" ") for line in done.stderr.splitlines())
        frames = [bytes.fromhex(h).decode() if k == "text" else bytes.fromhex(h) for k, h in sent]
        return frames, done.stdout.splitlines()

    return boot


def test_the_esp32_example_gets_one_summary_and_sleeps_with_no_alert(esp32, service):
    with service.events(participant="esp") as events:
        with service.ingest("esp") as device:
            for frame in esp32()[0]:
                device.raw.send(frame)
            device.until(type="spot_check")
        events.until(type="stream", status="closed")
        events.send(type="marker", label="after")
        events.until(type="marker")
    assert len(events.of_type("spot_check")) == 1 and not events.of_type("alert")
    *rates, mean, rmssd = esp32(*map(json.dumps, device.seen))[1]
    assert (set(rates), mean, rmssd) == ({"72 BPM"}, "mean 72 BPM", "RMSSD 0 ms")


def test_the_parser_reads_only_whole_frames_and_their_own_keys(esp32):
    rate = (
        '{"participant":"\\",\\"bpm\\":9","x":[{"bpm":1}],"valid":true,"type":"heart_rate","bpm":'
    )
    replies = [rate + "6.15e1}", rate + "7000e-2}", '{"type":"error","message":"a, {b}: c"}']
    cut_short = [replies[0][:length] for length in range(len(replies[0]))]
    assert esp32(*cut_short, *replies, '{"type":"new","valid":true}', "{}")[1] == [
        "62 BPM",
        "70 BPM",
        "error: a, {b}: c",
    ]
