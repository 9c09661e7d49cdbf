/* Reads the JSON text frames that come back on Insula's /v1/ingest WebSocket.
 * C99, header only; it allocates nothing and needs no JSON library. */
#ifndef INSULA_REPLIES_H
#define INSULA_REPLIES_H

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

typedef enum {
    INSULA_EVENT_OTHER, /* A type that this header does not know, or a frame that is not whole. */
    INSULA_EVENT_HEART_RATE,
    INSULA_EVENT_BEAT,
    INSULA_EVENT_SPOT_CHECK,
    INSULA_EVENT_ERROR
} insula_event_type;

/* Characters inside the frame, with no NUL after them and with JSON's escapes left in. */
typedef struct {
    const char *start;
    size_t length;
} insula_span;

/* A field that the event lacks is 0, false or empty. */
typedef struct {
    insula_event_type type;
    bool valid;          /* Show `bpm` or `ibi_ms` only when this is true. */
    bool rmssd_valid;    /* And `rmssd_ms` only when this is. */
    float bpm, ibi_ms, rmssd_ms, quality;
    insula_span reason;  /* Why it is not valid. */
    insula_span message; /* What an error says. */
} insula_event;

/* Names that end in an underscore are private. */

static inline bool insula_is_(insula_span span, const char *text)
{
    size_t i = 0;
    while (i < span.length && text[i] && span.start[i] == text[i]) i++;
    return i == span.length && !text[i];
}

/* Return where the key or value at `at` ends: at the next separator outside it, or at `end`. */
static inline const char *insula_skip_(const char *at, const char *end)
{
    bool in_string = false;
    for (int depth = 0; at < end; at++) {
        if (in_string) {
            if (*at == '\\' && at + 1 < end) at++;
            else in_string = *at != '"';
        } else if (*at == '"') {
            in_string = true;
        } else if (*at == '{' || *at == '[') {
            depth++;
        } else if (depth == 0 && (*at == ',' || *at == ':' || *at == '}')) {
            break;
        } else if (*at == '}' || *at == ']') {
            depth--;
        }
    }
    return at;
}

static inline insula_span insula_trimmed_(const char *start, const char *end)
{
    insula_span span;
    while (start < end && *start == ' ') start++;
    while (start < end && end[-1] == ' ') end--;
    if (end - start > 1 && *start == '"') start++, end--;
    span.start = start;
    span.length = (size_t)(end - start);
    return span;
}

/* Not strtof, which follows the locale and needs a NUL. No field that is read here is negative. */
static inline float insula_number_(insula_span span)
{
    float value = 0.0f, place = 0.0f;
    size_t i = 0;
    int exponent = 0;
    for (; i < span.length && span.start[i] != 'e'; i++) {
        const float digit = (float)(span.start[i] - '0');
        if (span.start[i] == '.') place = 1.0f;
        else if (place > 0.0f) value += digit * (place /= 10.0f);
        else value = 10.0f * value + digit;
    }
    for (size_t j = i + 1; j < span.length && exponent < 40; j++) {
        if (span.start[j] >= '0') exponent = 10 * exponent + (span.start[j] - '0');
    }
    for (; exponent > 0; exponent--) value *= span.start[i + 1] == '-' ? 0.1f : 10.0f;
    return value;
}

static inline void insula_field_(insula_event *event, insula_span key, insula_span value)
{
    static const char *const types[] = {"", "heart_rate", "beat", "spot_check", "error"};
    if (insula_is_(key, "type")) {
        for (int type = INSULA_EVENT_HEART_RATE; type <= INSULA_EVENT_ERROR; type++) {
            if (insula_is_(value, types[type])) event->type = (insula_event_type)type;
        }
    }
    else if (insula_is_(key, "valid")) event->valid = insula_is_(value, "true");
    else if (insula_is_(key, "rmssd_valid")) event->rmssd_valid = insula_is_(value, "true");
    else if (insula_is_(key, "bpm")) event->bpm = insula_number_(value);
    else if (insula_is_(key, "ibi_ms")) event->ibi_ms = insula_number_(value);
    else if (insula_is_(key, "rmssd_ms")) event->rmssd_ms = insula_number_(value);
    else if (insula_is_(key, "quality")) event->quality = insula_number_(value);
    else if (insula_is_(key, "reason")) event->reason = value;
    else if (insula_is_(key, "message")) event->message = value;
}

/* Read one whole text frame, which needs no NUL. Its spans last as long as the frame does. */
static inline insula_event insula_parse(const char *frame, size_t length)
{
    const char *at = frame, *end = frame + length;
    insula_event event, nothing;
    memset(&nothing, 0, sizeof nothing);
    event = nothing;
    if (length == 0 || *at != '{') return nothing;
    while (at < end && *at != '}') {
        const char *colon = insula_skip_(at + 1, end);
        const char *next = colon < end && *colon == ':' ? insula_skip_(colon + 1, end) : end;
        if (next == end) return nothing;
        insula_field_(&event, insula_trimmed_(at + 1, colon), insula_trimmed_(colon + 1, next));
        at = next;
    }
    return event;
}

#endif
