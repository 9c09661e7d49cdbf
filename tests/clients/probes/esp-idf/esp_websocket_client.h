/* A stand-in for the parts of ESP-IDF and FreeRTOS that the example uses. */
#include <stdint.h>

typedef const char *esp_event_base_t;
typedef struct client *esp_websocket_client_handle_t;
typedef struct { const char *uri; } esp_websocket_client_config_t;
typedef struct { const char *data_ptr; int data_len; uint8_t op_code; } esp_websocket_event_data_t;
typedef void (*esp_event_handler_t)(void *, esp_event_base_t, int32_t, void *);
enum { WEBSOCKET_EVENT_ANY = -1, WEBSOCKET_EVENT_CONNECTED = 1, WEBSOCKET_EVENT_DATA = 3 };

#define portMAX_DELAY 0xFFFFFFFFu
#define pdMS_TO_TICKS(ms) ((uint32_t)(ms))

void vTaskDelay(uint32_t ticks);
esp_websocket_client_handle_t esp_websocket_client_init(const esp_websocket_client_config_t *);
int esp_websocket_register_events(esp_websocket_client_handle_t, int, esp_event_handler_t, void *);
int esp_websocket_client_start(esp_websocket_client_handle_t);
int esp_websocket_client_send_text(esp_websocket_client_handle_t, const char *, int, uint32_t);
int esp_websocket_client_send_bin(esp_websocket_client_handle_t, const char *, int, uint32_t);
#define esp_websocket_client_close(socket, ticks) ((void)(socket))
#define esp_websocket_client_destroy(socket) ((void)(socket))
