import tarfile

import pytest

from support.clients import CLIENTS, Program, aimed, examples, run, tool

EXAMPLE, SENSOR_EXAMPLE = examples(CLIENTS / "js/README.md", "js")
MISUSE = """
declare const console: { log(value: string | number): void };
// @ts-expect-error
insula.on("heartrate", () => {});
// @ts-expect-error
insula.on("beat", (beat) => beat.bpm);
insula.on("prediction", (prediction): number => prediction.probabilities[0].p + prediction.t);
insula.follow("ben").steer({ script: [{ at: 0, bpm: insula.states.ben.bpm }], speed: 9 });
// @ts-expect-error
insula.steer({ sensor: "loose" });
declare const button: { onclick(): void };
// @ts-expect-error
device.on("state", () => {});
"""
# Packets that carry no time of their own, and then points that each carry theirs.
WRISTBAND = """
import { Device } from "insula-client";

const device = new Device("from node", { url: process.argv[2] });
const [ppg, markers] = [device.stream("ppg", 50, { simulated: true }), device.stream("markers")];
const wave = (t) => Math.sin(2.5 * Math.PI * t);
const second = (s) => Float32Array.from({ length: 50 }, (_, n) => wave(s + n / 50));
console.log(ppg.send([]));
device.on("error", console.log);
device.on("heart_rate", (rate) => rate.valid && console.log(Math.round(rate.bpm)));
device.on("link", (isUp) => {
  for (let s = 0; isUp && s < 20; s++) ppg.send(second(s), s ? undefined : 0);
  if (isUp) markers.send(["one", "two"], [18, 19.5]);
});
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A folder with the package in it, as `npm pack` makes it."""
    folder = tmp_path_factory.mktemp("js")
    packed = run(tool("npm"), "pack", "--offline", "--silent", CLIENTS / "js", cwd=folder)
    with tarfile.open(folder / packed.strip()) as archive:
        archive.extractall(folder / "node_modules", filter="data")
    (folder / "node_modules/package").rename(folder / "node_modules/insula-client")
    return folder


def test_the_readme_example_runs_on_the_packed_package(project, node, service, wearer):
    (project / "example.mjs").write_text(aimed(EXAMPLE, service, wearer), encoding="utf-8")
    with Program(*node, project / "example.mjs") as program:
        assert program.line() in ("calm", "tense")


def test_a_device_streams_and_hears_its_heart_rate(project, node, service):
    (project / "wristband.mjs").write_text(WRISTBAND)
    with (
        service.events(participant="from node") as events,
        Program(*node, project / "wristband.mjs", service.url) as program,
    ):
        assert [program.line(), program.line()] == ["false", "75"]
        one, two = (events.until(type="marker", label=label)["t"] for label in ("one", "two"))
        assert two - one == pytest.approx(1.5, abs=0.01)


def test_the_declarations_accept_the_example_and_refuse_mistakes(project):
    (project / "example.mts").write_text(EXAMPLE + SENSOR_EXAMPLE + MISUSE)
    options = ["--strict", "--noEmit", "--target", "es2020", "--lib", "es5", "--module", "node16"]
    assert run(tool("tsc"), *options, "example.mts", cwd=project) == ""
