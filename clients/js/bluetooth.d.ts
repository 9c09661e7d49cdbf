import type { Device } from "./insula.js";

export interface BluetoothStatus {
  name: string;
  connected: boolean;
  /** From 0 to 100; null if the sensor does not say. */
  battery: number | null;
  /** Null if the sensor does not say. Nothing is sent while it is false. */
  contact: boolean | null;
  /** Whether it has sent intervals. Many watches send only a rate, which gives no HRV. */
  hasIntervals: boolean;
}

/**
 * Let the user choose a heart-rate sensor, and stream it until `stop`. It reconnects by itself.
 * Call it from a click. It rejects with the browser's error if none is chosen.
 */
export function startBluetooth(
  device: Device,
  options?: { onStatus?: (status: BluetoothStatus) => void },
): Promise<{ stop(): void }>;
