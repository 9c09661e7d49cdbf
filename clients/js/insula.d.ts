import type { Events, StateEvent } from "./events.js";

export * from "./events.js";

export interface Options {
  /** The service; `http://127.0.0.1:8400` by default. */
  url?: string;
  /** Needed when the service is not on a loopback address. */
  token?: string;
  /** Receive only these, and `state`. All by default. */
  types?: readonly (keyof Events)[];
}

/** What a listener is given, by the name that it listens to. */
export interface Notices extends Events {
  /** The link came up, or was lost. */
  link: boolean;
  /** What went wrong. With no listener it goes to the console. */
  error: string;
}

/** What to change in a simulated player. Levels run from 0 to 1. */
export interface Steering {
  arousal?: number;
  bpm?: number;
  valence?: number;
  emotion?: string;
  surge?: number;
  alpha?: number;
  overload?: boolean;
  sensor?: "on" | "off";
}

export interface Script {
  /** Steps in order of `at`, which is seconds from the start. */
  script?: readonly (Steering & { at: number })[];
  /** How many times faster than real time it runs. */
  speed?: number;
  /** Makes the values wander a little, in the same way each time. */
  seed?: number;
}

/** The keys of a block's `feedback` in a protocol. */
export interface FeedbackPlan {
  measure: string;
  direction?: "up" | "down";
  success?: number;
  threshold?: number;
  channels?: readonly string[];
  hold_down?: readonly string[];
}

/** One participant's events. It connects at once, and again whenever the link is lost. */
export class Insula {
  constructor(participant?: string, options?: Options);
  /** The latest state. Blank, with nothing valid, until one comes and whenever they stop. */
  get state(): StateEvent;
  get connected(): boolean;
  /** Listen to one type of event. Returns a function that stops listening. */
  on<Type extends keyof Notices>(type: Type, listener: (value: Notices[Type]) => void): () => void;
  /** The service's clock, in seconds, once there has been a link. */
  now(): number;
  /** Send a marker for now, or for `t`. With no link it waits, and keeps its time. */
  mark(label: string, t?: number): void;
  /** The client for another player, with the same options. It closes with this one. */
  follow(participant: string): Insula;
  /** The latest state of this player, and of each that it follows, by id. */
  get states(): Record<string, StateEvent>;
  /** Take a new baseline from the next usable minute. This and the next three reject if refused. */
  takeBaseline(): Promise<void>;
  /** Run the pacer at this many breaths a minute. Null stops it. */
  setPacer(perMin: number | null): Promise<void>;
  /** Start feedback on a measure. Null stops it. */
  setFeedback(plan: FeedbackPlan | null): Promise<void>;
  /** Under `insula demo`, make or steer a simulated player. Null removes them. */
  steer(steering?: (Steering & Script) | null): Promise<void>;
  close(): void;
}

/** A number for one channel, a row of numbers, or a marker's text. NaN is a lost value. */
export type Sample = number | string | ArrayLike<number>;

export interface Stream {
  /**
   * `t` is the first sample's time, or each sample's, in seconds on any steady clock. Without it,
   * samples follow those before. Returns false if there is no link: late samples are not kept.
   */
  send(samples: ArrayLike<Sample>, t?: number | readonly number[]): boolean;
}

export interface StreamOptions {
  channels?: readonly string[];
  unit?: string;
  name?: string;
  simulated?: boolean;
}

/** What the dashboard shows of a device. Null is unknown. */
export interface Details {
  name?: string;
  /** From 0 to 100. */
  battery?: number | null;
  contact?: boolean | null;
}

export type DeviceNotices = Pick<Notices, "heart_rate" | "beat" | "link" | "error">;

/** Streams one participant's signals. It connects at once, and again whenever the link is lost. */
export class Device {
  constructor(participant?: string, options?: Omit<Options, "types">);
  get connected(): boolean;
  /** Add a stream, such as `ppg` or `acc`. An irregular one, such as `ibi`, has no rate. */
  stream(kind: string, rateHz?: number, options?: StreamOptions): Stream;
  /** Change any of the details. They are sent again on each new connection. */
  report(details: Details): void;
  /** Listen to the participant's heart rate or beats. Returns a function that stops listening. */
  on<Type extends keyof DeviceNotices>(
    type: Type,
    listener: (value: DeviceNotices[Type]) => void,
  ): () => void;
  close(): void;
}
