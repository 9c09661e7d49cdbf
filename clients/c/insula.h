/* Frames for Insula's /v1/ingest WebSocket, and their framing for a serial line.
 * C99, header only; it allocates nothing.
 *
 * Each function writes one frame into your buffer and returns its length in bytes. If the frame
 * does not fit, or the stream is not a possible one, it returns 0 and leaves the stream as it was.
 * The bytes are the same on any byte order, and the buffer needs no alignment.
 */
#ifndef INSULA_H
#define INSULA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define INSULA_FRAME_VERSION 1u
#define INSULA_HEADER_BYTES 20u
#define INSULA_MAX_CHANNELS 256u

/* The buffer that a frame needs; `type` is int16_t, int32_t or float. */
#define INSULA_FRAME_BYTES(n_samples, n_channels, type) \
    (INSULA_HEADER_BYTES + (size_t)(n_samples) * (size_t)(n_channels) * sizeof(type))

typedef struct {
    uint16_t id;                 /* Any number that is unique on this socket. */
    const char *kind;            /* "ppg", "acc", "ecg", "eda", ... */
    float rate_hz;               /* To three decimals; 0 for an irregular stream. */
    uint16_t n_channels;
    const char *const *channels; /* n_channels names, or NULL to number them. */
    const char *unit;            /* Such as "mg", or NULL. */
    bool simulated;
    uint32_t counter;            /* Samples so far. Add those that you drop, so the loss shows. */
} insula_stream;

/* Names that end in an underscore are private. */

/* Frames carry IEEE 754 numbers. This fails where double is 32 bits, as on an 8-bit AVR. */
typedef char insula_needs_64_bit_double_[sizeof(double) == 8 && sizeof(float) == 4 ? 1 : -1];

/* `length` counts on past `capacity`, which is how an overflow is noticed. */
typedef struct {
    uint8_t *bytes;
    size_t capacity, length;
} insula_writer_;

static inline void insula_byte_(insula_writer_ *out, uint32_t byte)
{
    if (out->length < out->capacity) out->bytes[out->length] = (uint8_t)byte;
    out->length++;
}

static inline void insula_little_endian_(insula_writer_ *out, uint32_t value, size_t n_bytes)
{
    for (; n_bytes > 0; n_bytes--, value >>= 8) insula_byte_(out, value);
}

static inline void insula_text_(insula_writer_ *out, const char *text)
{
    for (; *text; text++) insula_byte_(out, (uint8_t)*text);
}

static inline void insula_decimal_(insula_writer_ *out, uint32_t value, unsigned min_digits)
{
    uint32_t place = 1;
    for (unsigned digits = 1; digits < min_digits || value / place >= 10; digits++) place *= 10;
    for (; place > 0; place /= 10) insula_byte_(out, '0' + value / place % 10);
}

static inline void insula_string_(insula_writer_ *out, const char *text)
{
    insula_byte_(out, '"');
    for (; text && *text; text++) {
        const uint8_t byte = (uint8_t)*text;
        if (byte < 0x20 || byte == '"' || byte == '\\') {
            insula_text_(out, "\\u00");
            insula_byte_(out, (uint8_t)"0123456789abcdef"[byte >> 4]);
            insula_byte_(out, (uint8_t)"0123456789abcdef"[byte & 15]);
        } else {
            insula_byte_(out, byte);
        }
    }
    insula_byte_(out, '"');
}

static inline void insula_channels_(insula_writer_ *out, const insula_stream *stream)
{
    for (uint32_t i = 0; i < stream->n_channels; i++) {
        if (i > 0) insula_byte_(out, ',');
        if (stream->channels) {
            insula_string_(out, stream->channels[i]);
        } else {
            insula_byte_(out, '"');
            insula_decimal_(out, i + 1, 1);
            insula_byte_(out, '"');
        }
    }
}

static inline bool insula_is_possible_(const insula_stream *stream)
{
    return stream->kind && stream->n_channels > 0 && stream->n_channels <= INSULA_MAX_CHANNELS &&
           stream->rate_hz >= 0.0f && stream->rate_hz <= 1e6f;
}

static inline uint32_t insula_bits_(const uint8_t *value, size_t width)
{
    uint16_t narrow;
    uint32_t wide;
    if (width == sizeof narrow) {
        memcpy(&narrow, value, sizeof narrow);
        return narrow;
    }
    memcpy(&wide, value, sizeof wide);
    return wide;
}

static inline size_t insula_encode_(insula_writer_ out, insula_stream *stream, double t,
                                    const void *values, uint16_t n_samples, uint8_t format)
{
    const size_t width = format == 1 ? 2 : 4;
    const uint32_t n_values = (uint32_t)n_samples * stream->n_channels;
    uint64_t t_bits;
    if (!insula_is_possible_(stream) || out.capacity < INSULA_HEADER_BYTES ||
        n_values > (out.capacity - INSULA_HEADER_BYTES) / width) {
        return 0;
    }
    memcpy(&t_bits, &t, sizeof t_bits);
    insula_byte_(&out, INSULA_FRAME_VERSION);
    insula_byte_(&out, format);
    insula_little_endian_(&out, stream->id, 2);
    insula_little_endian_(&out, stream->n_channels, 2);
    insula_little_endian_(&out, n_samples, 2);
    insula_little_endian_(&out, stream->counter, 4);
    insula_little_endian_(&out, (uint32_t)t_bits, 4);
    insula_little_endian_(&out, (uint32_t)(t_bits >> 32), 4);
    for (size_t i = 0; i < n_values; i++) {
        const uint8_t *value = (const uint8_t *)values + i * width;
        insula_little_endian_(&out, insula_bits_(value, width), width);
    }
    stream->counter += n_samples;
    return out.length;
}

/* The stream's declaration, in JSON. Send it as a TEXT frame after each connection, before any
 * samples. A NUL follows it, which the length does not count. */
static inline size_t insula_declare(void *buffer, size_t capacity, const insula_stream *stream)
{
    insula_writer_ out = {(uint8_t *)buffer, capacity, 0};
    uint32_t millihertz;
    if (!insula_is_possible_(stream)) return 0;
    millihertz = (uint32_t)((double)stream->rate_hz * 1000.0 + 0.5);
    insula_text_(&out, "{\"type\":\"stream\",\"stream\":");
    insula_decimal_(&out, stream->id, 1);
    insula_text_(&out, ",\"kind\":");
    insula_string_(&out, stream->kind);
    insula_text_(&out, ",\"rate\":");
    insula_decimal_(&out, millihertz / 1000, 1);
    insula_byte_(&out, '.');
    insula_decimal_(&out, millihertz % 1000, 3);
    insula_text_(&out, ",\"channels\":[");
    insula_channels_(&out, stream);
    insula_text_(&out, "],\"unit\":");
    insula_string_(&out, stream->unit);
    insula_text_(&out, stream->simulated ? ",\"simulated\":true}" : "}");
    insula_byte_(&out, 0);
    return out.length <= capacity ? out.length - 1 : 0;
}

/* Samples, to send as a BINARY frame. `values` holds every channel of the first sample, then of
 * the second, and so on. `t` is the first sample's time, in seconds on the device's own clock.
 * The stream's counter advances by n_samples. */
static inline size_t insula_encode_int16(void *buffer, size_t capacity, insula_stream *stream,
                                         double t, const int16_t *values, uint16_t n_samples)
{
    const insula_writer_ out = {(uint8_t *)buffer, capacity, 0};
    return insula_encode_(out, stream, t, values, n_samples, 1);
}

static inline size_t insula_encode_int32(void *buffer, size_t capacity, insula_stream *stream,
                                         double t, const int32_t *values, uint16_t n_samples)
{
    const insula_writer_ out = {(uint8_t *)buffer, capacity, 0};
    return insula_encode_(out, stream, t, values, n_samples, 2);
}

static inline size_t insula_encode_float32(void *buffer, size_t capacity, insula_stream *stream,
                                           double t, const float *values, uint16_t n_samples)
{
    const insula_writer_ out = {(uint8_t *)buffer, capacity, 0};
    return insula_encode_(out, stream, t, values, n_samples, 3);
}

/* What the device says of itself, in JSON, to send as a TEXT frame whenever it changes. `battery`
 * is in percent, and `contact` is 1 or 0; pass -1 for either if it is unknown. */
static inline size_t insula_report(void *buffer, size_t capacity, const char *name, int battery,
                                   int contact)
{
    insula_writer_ out = {(uint8_t *)buffer, capacity, 0};
    insula_text_(&out, "{\"type\":\"device\",\"name\":");
    insula_string_(&out, name);
    insula_text_(&out, ",\"battery\":");
    if (battery < 0) insula_text_(&out, "null");
    else insula_decimal_(&out, battery > 100 ? 100u : (uint32_t)battery, 1);
    insula_text_(&out, ",\"contact\":");
    insula_text_(&out, contact < 0 ? "null}" : contact ? "true}" : "false}");
    insula_byte_(&out, 0);
    return out.length <= capacity ? out.length - 1 : 0;
}

/* Send this as a TEXT frame before the device stops on purpose, so that no alert is raised. A short
 * measurement is answered with its `spot_check`. The next samples wake the device's streams. */
#define INSULA_SLEEP "{\"type\":\"device\",\"asleep\":true}"

/* A serial line has no frames of its own, so each goes in a SLIP packet (RFC 1055) that holds a
 * version, the frame, and the CRC-32 of both. `insula connect` is at the other end. */

#define INSULA_SERIAL_VERSION 1u
/* The most that a frame of this many bytes can take on the line. */
#define INSULA_SERIAL_BYTES(frame_bytes) (2u * (size_t)(frame_bytes) + 11u)

enum { INSULA_END_ = 0xC0, INSULA_ESC_ = 0xDB, INSULA_ESC_END_ = 0xDC, INSULA_ESC_ESC_ = 0xDD };

typedef enum { INSULA_NOTHING, INSULA_HEART_RATE, INSULA_BEAT } insula_reply;

/* Start it at zero. The first three fields are those of the latest reply. */
typedef struct {
    bool valid;    /* Show `value` only when this is true. */
    float value;   /* Beats a minute; for a beat, the milliseconds since the one before. */
    float quality; /* 0 to 1. */
    uint8_t bytes_[10], length_;
    bool escaped_;
} insula_receiver;

/* The CRC-32 of zlib and Ethernet, continued from `crc`, which starts at 0. */
static inline uint32_t insula_crc_(uint32_t crc, const uint8_t *bytes, size_t length)
{
    crc = ~crc;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1u ? 0xEDB88320u : 0u);
    }
    return ~crc;
}

static inline void insula_escaped_(insula_writer_ *out, uint8_t byte)
{
    if (byte == INSULA_END_ || byte == INSULA_ESC_) {
        insula_byte_(out, INSULA_ESC_);
        byte = (uint8_t)(byte == INSULA_END_ ? INSULA_ESC_END_ : INSULA_ESC_ESC_);
    }
    insula_byte_(out, byte);
}

/* Any frame from the functions above, as the bytes to write to the line. The two buffers must
 * not overlap. A frame of length 0, which is one that did not fit, gives 0 again. */
static inline size_t insula_serial_pack(void *buffer, size_t capacity, const void *frame,
                                        size_t length)
{
    insula_writer_ out = {(uint8_t *)buffer, capacity, 0};
    const uint8_t version = INSULA_SERIAL_VERSION, *bytes = (const uint8_t *)frame;
    uint32_t crc = insula_crc_(insula_crc_(0, &version, 1), bytes, length);
    insula_byte_(&out, INSULA_END_);
    insula_byte_(&out, version);
    for (size_t i = 0; i < length; i++) insula_escaped_(&out, bytes[i]);
    for (int i = 0; i < 4; i++, crc >>= 8) insula_escaped_(&out, (uint8_t)crc);
    insula_byte_(&out, INSULA_END_);
    return length > 0 && out.length <= capacity ? out.length : 0;
}

static inline insula_reply insula_reply_(insula_receiver *in)
{
    /* Bytes that end in their own CRC-32 always have this one. */
    const uint32_t residue = 0x2144DF1Cu;
    const uint8_t *bytes = in->bytes_;
    if (in->length_ != sizeof in->bytes_ || insula_crc_(0, bytes, in->length_) != residue ||
        bytes[0] != INSULA_SERIAL_VERSION || bytes[1] > INSULA_BEAT || bytes[1] == INSULA_NOTHING) {
        return INSULA_NOTHING;
    }
    in->valid = bytes[2] != 0;
    in->quality = (float)bytes[3] / 100.0f;
    in->value = (float)(bytes[4] | (uint32_t)bytes[5] << 8) / 10.0f;
    return (insula_reply)bytes[1];
}

/* Take the next byte from the line, and say which reply it completes, if any. */
static inline insula_reply insula_serial_receive(insula_receiver *in, uint8_t byte)
{
    const bool escaped = in->escaped_;
    in->escaped_ = byte == INSULA_ESC_;
    if (byte == INSULA_END_) {
        const insula_reply reply = insula_reply_(in);
        in->length_ = 0;
        return reply;
    }
    if (in->escaped_ || in->length_ > sizeof in->bytes_) return INSULA_NOTHING;
    if (escaped) byte = (uint8_t)(byte == INSULA_ESC_END_ ? INSULA_END_ : INSULA_ESC_);
    if (in->length_ < sizeof in->bytes_) in->bytes_[in->length_] = byte;
    in->length_++;
    return INSULA_NOTHING;
}

#endif
