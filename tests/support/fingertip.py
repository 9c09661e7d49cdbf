"""A simulated fingertip on a camera, and a video that Chromium's fake camera can play."""

import numpy as np

from insula.service.signals import Chunk, Stream
from support.hearts import pulses

WIDTH, HEIGHT = 64, 48
# From red, green and blue to luma and the two chromas of video (ITU-R BT.601).
TO_YUV = np.array([[65.481, 128.553, 24.966], [-37.797, -74.203, 112], [112, -93.786, -18.214]])


def colours_at(times_s, beats_s, level=(215, 40, 25), depth=(2, 1.5, 0.3), noise=(0.03,) * 3):
    """Each frame's mean red, green and blue: each pulse darkens them by `depth`."""
    wave = pulses(beats_s, times_s.max() + 1, rate_hz=200, noise=0)
    pulse = np.interp(times_s, np.arange(len(wave)) / 200, wave)
    hiss = np.random.default_rng(2).normal(0, noise, (len(times_s), 3))
    return np.clip(level - np.outer(pulse, depth) + hiss, 0, 255)


def camera(times_s, colours):
    return Chunk(Stream("ppg", ("R", "G", "B")), np.asarray(times_s, dtype=float), colours)


def write_video(path, colours, frames_per_s=30, n_uncovered=0):
    """Write Y4M: a room for `n_uncovered` frames, and then frames with these mean colours."""
    rng = np.random.default_rng(0)
    room = [np.kron(rng.uniform(40, 200, (6, 8)), np.ones((8, 8))), 120, 140]
    # The same dither in every frame lets a mean change by far less than one level.
    luma, chroma = rng.random((HEIGHT, WIDTH)), rng.random((2, HEIGHT // 2, WIDTH // 2))
    with path.open("wb") as video:
        video.write(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F{frames_per_s}:1 Ip A1:1 C420jpeg\n".encode())
        for y, u, v in [room] * n_uncovered + list(colours @ TO_YUV.T / 255 + [16, 128, 128]):
            planes = (y + luma, u + chroma[0], v + chroma[1])
            video.write(b"FRAME\n" + b"".join(p.astype(np.uint8).tobytes() for p in planes))
    return path


def fake_camera(video):
    """Chromium's arguments for playing a video as its only camera, with permission."""
    return [
        "--use-fake-device-for-media-stream",
        "--use-fake-ui-for-media-stream",
        f"--use-file-for-fake-video-capture={video}",
    ]
