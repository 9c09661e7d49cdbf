// What the service declares about its events, those of its plug-ins included.

import { Resource } from "../lib/api.js";

const NOTHING_YET = { events: {}, measures: [], advice: {}, alert_fields: {} };

/** No page is shown before this has loaded. It is loaded again whenever the service comes back. */
export const declarations = new Resource("static/declarations.json", NOTHING_YET);

/** `{ kinds, fresh_s, advice }` for a type of event, if the service has it. */
export const declaredEvent = (type) => declarations.value.events[type];

/** The fields that are shown, in order. Each has `event, field, flag, label, tile, trend, ...`. */
export const declaredMeasures = () => declarations.value.measures;

/** What a rule can watch, by name: each has `label, unit, min, max, hysteresis`. */
export const alertFields = () => declarations.value.alert_fields;
