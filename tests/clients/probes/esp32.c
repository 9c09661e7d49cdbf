/* Runs the ESP32 example on a host. Its frames go to stderr in hex, and each line of stdin is a
 * frame that comes back. The sensor gives a simulated pulse at 72 BPM. */
#include <math.h>

#include "examples/esp32.c"

static esp_event_handler_t handler;

int32_t read_pulse_sensor(void)
{
    static int count;
    return (int32_t)(90000 + 900 * sin(6.283185 * 1.2 * count++ / RATE_HZ));
}

void vTaskDelay(uint32_t ticks)
{
    char line[1024];
    (void)ticks;
    if (fgets(line, sizeof line, stdin)) {
        esp_websocket_event_data_t frame = {line, (int)strcspn(line, "\n"), 1};
        handler(NULL, "", WEBSOCKET_EVENT_DATA, &frame);
    }
}

esp_websocket_client_handle_t esp_websocket_client_init(const esp_websocket_client_config_t *config)
{
    (void)config;
    return NULL;
}

int esp_websocket_register_events(esp_websocket_client_handle_t socket, int id,
                                  esp_event_handler_t on_event, void *argument)
{
    (void)socket, (void)id, (void)argument;
    handler = on_event;
    return 0;
}

int esp_websocket_client_start(esp_websocket_client_handle_t socket)
{
    handler(socket, "", WEBSOCKET_EVENT_CONNECTED, NULL);
    return 0;
}

static int send_frame(const char *kind, const char *bytes, int length)
{
    fprintf(stderr, "%s ", kind);
    for (int i = 0; i < length; i++) fprintf(stderr, "%02x", (uint8_t)bytes[i]);
    fprintf(stderr, "\n");
    return length;
}

int esp_websocket_client_send_text(esp_websocket_client_handle_t s, const char *b, int n, uint32_t t)
{
    return (void)s, (void)t, send_frame("text", b, n);
}

int esp_websocket_client_send_bin(esp_websocket_client_handle_t s, const char *b, int n, uint32_t t)
{
    return (void)s, (void)t, send_frame("binary", b, n);
}

int main(void)
{
    spot_check("");
    return 0;
}
