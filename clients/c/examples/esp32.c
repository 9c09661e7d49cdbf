/* An ESP32 that takes a 30 s spot check over its WebSocket, with ESP-IDF's esp_websocket_client.
 * Call `spot_check` once Wi-Fi is up. */
#include <stdio.h>

#include "esp_websocket_client.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "insula.h"
#include "insula_replies.h"

enum { RATE_HZ = 50, PACKET = 25, SECONDS = 30, PATIENCE_MS = 5000 };

int32_t read_pulse_sensor(void); /* Yours. It waits for the sensor's next sample. */

static volatile bool is_connected, is_summed_up;

static void on_socket(void *unused, esp_event_base_t base, int32_t id, void *data)
{
    const esp_websocket_event_data_t *frame = data;
    (void)unused, (void)base;
    if (id == WEBSOCKET_EVENT_CONNECTED) is_connected = true;
    if (id != WEBSOCKET_EVENT_DATA || frame->op_code != 1) return;
    const insula_event event = insula_parse(frame->data_ptr, (size_t)frame->data_len);
    if (event.type == INSULA_EVENT_ERROR) {
        printf("error: %.*s\n", (int)event.message.length, event.message.start);
    } else if (event.type == INSULA_EVENT_HEART_RATE && event.valid) {
        printf("%.0f BPM\n", (double)event.bpm);
    } else if (event.type == INSULA_EVENT_SPOT_CHECK) {
        if (event.valid) printf("mean %.0f BPM\n", (double)event.bpm);
        if (event.rmssd_valid) printf("RMSSD %.0f ms\n", (double)event.rmssd_ms);
        is_summed_up = true;
    }
}

static bool wait_for(const volatile bool *flag)
{
    for (int ms = 0; ms < PATIENCE_MS && !*flag; ms += 10) vTaskDelay(pdMS_TO_TICKS(10));
    return *flag;
}

static void measure(esp_websocket_client_handle_t socket)
{
    insula_stream ppg = {.id = 0, .kind = "ppg", .rate_hz = RATE_HZ, .n_channels = 1};
    char frame[INSULA_FRAME_BYTES(PACKET, 1, int32_t)];
    size_t length = insula_declare(frame, sizeof frame, &ppg);
    esp_websocket_client_send_text(socket, frame, (int)length, portMAX_DELAY);
    while (ppg.counter < SECONDS * RATE_HZ) {
        int32_t samples[PACKET];
        const double t = (double)ppg.counter / RATE_HZ;
        for (int i = 0; i < PACKET; i++) samples[i] = read_pulse_sensor();
        length = insula_encode_int32(frame, sizeof frame, &ppg, t, samples, PACKET);
        if (esp_websocket_client_send_bin(socket, frame, (int)length, portMAX_DELAY) < 0) return;
    }
    esp_websocket_client_send_text(socket, INSULA_SLEEP, sizeof INSULA_SLEEP - 1, portMAX_DELAY);
    wait_for(&is_summed_up);
}

/* `uri` is ws://HOST:8400/v1/ingest?participant=ID&token=TOKEN. */
void spot_check(const char *uri)
{
    const esp_websocket_client_config_t config = {.uri = uri};
    esp_websocket_client_handle_t socket = esp_websocket_client_init(&config);
    is_connected = is_summed_up = false;
    esp_websocket_register_events(socket, WEBSOCKET_EVENT_ANY, on_socket, NULL);
    esp_websocket_client_start(socket);
    if (wait_for(&is_connected)) measure(socket);
    esp_websocket_client_close(socket, pdMS_TO_TICKS(PATIENCE_MS));
    esp_websocket_client_destroy(socket);
}
