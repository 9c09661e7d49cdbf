import type { Device } from "./insula.js";

export interface CameraFrame {
  /** The frame's own time, in seconds on the camera's clock. */
  t: number;
  /** Mean red, green and blue, from 0 to 255. */
  colours: [number, number, number];
  /** Colours are sent only while a fingertip covers the lens. */
  lens: "covered" | "open" | "dark";
}

export interface Camera {
  /** A `MediaStream`, for a preview. */
  media: any;
  hasTorch: boolean;
  stop(): void;
}

/**
 * Stream the mean colours of the back camera, with its torch on, until `stop`. No picture leaves
 * the page. It rejects with the browser's error if there is no camera, or no permission.
 */
export function startCamera(
  device: Device,
  options?: {
    onFrame?: (frame: CameraFrame) => void;
    /** The camera was unplugged, or taken by another app. */
    onEnd?: () => void;
  },
): Promise<Camera>;
