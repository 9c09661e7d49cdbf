// The two sensors: what stands in their way, and what to tell the person who uses one.

import { startBluetooth } from "../game/bluetooth.js";
import { startCamera } from "../game/camera.js";

const NEEDS_HTTPS =
  "Browsers allow this only over HTTPS. Serve Insula with --tls-cert and --tls-key, " +
  "or open it as localhost on its own computer.";
// A rate takes 8 s of signal, and a few more to be sure of. After this, something is wrong.
const PATIENCE_S = 12;
// Over RECENT_S, a pulse moves the brightness by a few hundredths. A finger that slips, by more.
const [RECENT_S, MOST_SWING] = [2, 0.15];
// As in the service, which cannot read a pulse from fewer.
const FEWEST_FRAMES_PER_S = 12;
const NO_FRAMES_MS = 2000;

const MEASURING = ["Measuring", "Rest your hand, and breathe as you like."];

const camera = {
  obstacle: !isSecureContext ? NEEDS_HTTPS : !navigator.mediaDevices && "This browser has none.",
  failures: {
    NotAllowedError: "The camera is blocked. Allow it in this site's settings, then try again.",
    NotFoundError: "No camera was found. Plug one in, or use a phone.",
    NotReadableError: "Another app is using the camera. Close it, then try again.",
  },

  async start(device, view) {
    let recent = [];
    let [lens, coveredAtMs, frameAtMs] = ["open", 0, performance.now()];
    const onFrame = (frame) => {
      frameAtMs = performance.now();
      if (lens !== "covered") [coveredAtMs, recent] = [frameAtMs, []];
      lens = frame.lens;
      const brightness = frame.colours.reduce((sum, colour) => sum + colour);
      recent = [...recent.filter(({ t }) => t > frame.t - RECENT_S), { t: frame.t, brightness }];
      if (lens === "covered") view.trace.add(frame.t, -brightness);
      else view.trace.clear();
    };
    const onEnd = () => view.fail("The camera stopped. Close any other app that uses it.");
    const { media, hasTorch, stop } = await startCamera(device, { onFrame, onEnd });

    const problem = () => {
      if (performance.now() - frameAtMs > NO_FRAMES_MS) {
        return ["The camera has paused", "Keep this page in front."];
      }
      if (lens === "covered") return null;
      if (lens === "open") return ["Cover the lens", "Rest a fingertip over all of it, lightly."];
      return ["Too dark", hasTorch ? "Cover the torch too." : "Face a lamp or a window."];
    };
    const coaching = (hasPulse) => {
      const coveredS = (performance.now() - coveredAtMs) / 1000;
      if (hasPulse) return MEASURING;
      if (coveredS > RECENT_S && recent.length < FEWEST_FRAMES_PER_S * RECENT_S) {
        return ["The camera is too slow", "Give it more light, and turn off battery saving."];
      }
      if (coveredS > RECENT_S && swing(recent) > MOST_SWING) {
        return ["Hold still", "Rest your hand on a table or your knee."];
      }
      if (coveredS < PATIENCE_S) return ["Finding your pulse", "Keep still for ten seconds."];
      return ["Press more lightly", "Pressure squeezes the pulse away. Warm hands help too."];
    };
    const label = () => (hasTorch ? "Camera and torch" : "Camera");
    return { media, stop, label, problem, coaching };
  },
};

function swing(frames) {
  const levels = frames.map(({ brightness }) => brightness);
  return 1 - Math.min(...levels) / Math.max(...levels);
}

const bluetooth = {
  obstacle: !isSecureContext ? NEEDS_HTTPS : !navigator.bluetooth && withoutBluetooth(),
  failures: {
    NotFoundError:
      "No sensor was chosen. If yours was not listed: turn Bluetooth on, put the sensor on, " +
      "and close any app that is connected to it.",
    NotAllowedError: "Bluetooth is blocked. Allow it in this site's settings, then try again.",
  },

  async start(device) {
    let status;
    let [wasConnected, wornAtMs] = [false, 0];
    const onStatus = (news) => {
      if (!status?.connected || status.contact === false) wornAtMs = performance.now();
      wasConnected ||= news.connected;
      status = news;
    };
    const sensor = await startBluetooth(device, { onStatus });

    const problem = () => {
      if (!status.connected) {
        const doing = wasConnected ? "Reconnecting" : "Connecting";
        return [doing, "Keep the sensor on, and near. Close any other app that uses it."];
      }
      return status.contact === false && ["No skin contact", "Moisten the strap, and tighten it."];
    };
    const coaching = (hasPulse) => {
      if (hasPulse && status.hasIntervals) return ["Measuring", "Sit as you like."];
      if (hasPulse) return ["Measuring", "This sensor sends only a rate, so there is no HRV."];
      if (performance.now() - wornAtMs < 1000 * PATIENCE_S) {
        return ["Finding your pulse", "This takes about ten seconds."];
      }
      return ["No clear pulse", "Check that the sensor sits snugly, on bare skin."];
    };
    const label = () =>
      status.battery === null ? status.name : `${status.name} · battery ${status.battery}%`;
    return { stop: () => sensor.stop(), label, problem, coaching };
  },
};

function withoutBluetooth() {
  const isChromeOnLinux = globalThis.chrome && /Linux(?!.*Android)/.test(navigator.userAgent);
  return isChromeOnLinux
    ? "Bluetooth is off in this browser. Turn on chrome://flags/#enable-web-bluetooth, " +
        "or run “insula connect ble”."
    : "This browser has no Bluetooth. Use Chrome or Edge, on Android or a computer.";
}

/**
 * `start(device, view)` gives a running sensor. Its `problem()` is why it sends nothing, if so, and
 * `coaching(hasPulse)` is what to say otherwise. Each is a title and a sentence.
 */
export const SENSORS = { camera, bluetooth };
