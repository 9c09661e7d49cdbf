// A fingertip on the camera as the source of a Device. camera.d.ts describes its interface.

const WANTED = { facingMode: "environment", width: 320, height: 240, frameRate: 30 };
// Each frame is averaged at this size. More pixels cancel more noise, and cost more battery.
const [WIDTH, HEIGHT] = [160, 120];
// Light that has come through a finger is at least this red. Lit skin is about 0.4 to 0.45.
const LEAST_RED_SHARE = 0.5;
// A finger is far out of focus: pixels DETAIL_PIXELS apart differ by less than this share of red.
const [MOST_DETAIL, DETAIL_PIXELS] = [0.06, 4];
// Below this red, of 255, the camera's noise hides the pulse.
const LEAST_RED = 20;
// Exposure swings as the finger lands, so the first frames after that are not sent.
const SETTLE_S = 0.3;
// Frames that may wait while the page is busy. Each keeps its own time.
const FRAMES_QUEUED = 15;

export async function startCamera(device, { onFrame = () => {}, onEnd = () => {} } = {}) {
  const media = await navigator.mediaDevices.getUserMedia({ video: WANTED });
  const [track] = media.getVideoTracks();
  const stream = device.stream("ppg", 0, { channels: ["R", "G", "B"], name: "Camera" });
  const canvas = Object.assign(document.createElement("canvas"), { width: WIDTH, height: HEIGHT });
  const context = canvas.getContext("2d", { willReadFrequently: true });
  let coveredSince = null;

  const take = (picture, t) => {
    if (track.readyState === "ended") return;
    context.drawImage(picture, 0, 0, WIDTH, HEIGHT);
    const { colours, detail } = summarise(context.getImageData(0, 0, WIDTH, HEIGHT).data);
    const lens = judgeLens(colours, detail);
    coveredSince = lens === "covered" ? (coveredSince ?? t) : null;
    device.report({ name: "Camera", contact: lens === "covered" });
    if (lens === "covered" && t - coveredSince >= SETTLE_S) stream.send([colours], t);
    onFrame({ t, colours, lens });
  };

  track.addEventListener("ended", () => onEnd());
  const hasTorch = await lightTorch(track);
  if (globalThis.MediaStreamTrackProcessor) readFrames(track, take);
  else watchFrames(media, take);
  return { media, hasTorch, stop: () => track.stop() };
}

async function lightTorch(track) {
  // A browser that has no torch may refuse the constraint, or ignore it.
  await track.applyConstraints({ ...WANTED, advanced: [{ torch: true }] }).catch(() => {});
  return Boolean(track.getSettings().torch);
}

/** Every frame with the camera's own stamp, even while the page is hidden. */
async function readFrames(track, take) {
  const processor = new MediaStreamTrackProcessor({ track, maxBufferSize: FRAMES_QUEUED });
  const reader = processor.readable.getReader();
  for (let frame; (frame = (await reader.read()).value); ) {
    try {
      take(frame, frame.timestamp / 1e6);
    } finally {
      frame.close();
    }
  }
}

/** For Safari and Firefox: the frames that a video shows, which stop while the page is hidden. */
function watchFrames(media, take) {
  const video = document.createElement("video");
  Object.assign(video, { muted: true, playsInline: true, srcObject: media });
  const onShown = (shownMs, { captureTime }) => {
    video.requestVideoFrameCallback(onShown);
    take(video, (captureTime ?? shownMs) / 1000);
  };
  video.requestVideoFrameCallback(onShown);
  video.play();
}

/** The mean red, green and blue of RGBA pixels, and the mean difference of red across them. */
function summarise(pixels) {
  let [red, green, blue, detail] = [0, 0, 0, 0];
  for (let at = 0; at < pixels.length; at += 4) {
    red += pixels[at];
    green += pixels[at + 1];
    blue += pixels[at + 2];
    const isNearEdge = (at / 4) % WIDTH < DETAIL_PIXELS;
    if (!isNearEdge) detail += Math.abs(pixels[at] - pixels[at - 4 * DETAIL_PIXELS]);
  }
  const mean = (sum) => Math.round((1e4 * sum) / (WIDTH * HEIGHT)) / 1e4;
  return { colours: [red, green, blue].map(mean), detail: mean(detail) };
}

function judgeLens([red, green, blue], detail) {
  if (Math.max(red, green, blue) < LEAST_RED) return "dark";
  const isFinger = red >= LEAST_RED_SHARE * (red + green + blue) && detail < MOST_DETAIL * red;
  return isFinger ? "covered" : "open";
}
