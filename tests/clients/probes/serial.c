/* The README's two examples as a board whose line is stdin and stdout. With "send", it writes 20 s
 * of a pulse at 72 BPM with a log line after each packet; otherwise it prints the rates it is sent. */
#include <math.h>
#include <stdio.h>

#include "example.c"

void write_bytes(const uint8_t *bytes, size_t length) { fwrite(bytes, 1, length, stdout); }
void show_rate(bool valid, float bpm) { printf("%d %.1f\n", valid, (double)bpm); }

static void pulse(void)
{
    char json[80];
    for (int packet = 0; packet < 80; packet++) {
        int16_t samples[16];
        for (int i = 0; i < 16; i++) {
            samples[i] = (int16_t)(9000 * sin(6.283185 * 1.2 * (16 * packet + i) / 64));
        }
        if (packet % 4 == 0) on_connected();
        on_samples(packet / 4.0, samples);
        printf("ir:%d\n", packet);
    }
    send_text(json, insula_report(json, sizeof json, "Band \"7\"", 80, -1));
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "send") == 0) pulse();
    else for (int byte; (byte = getchar()) != EOF;) on_byte_received((uint8_t)byte);
    return 0;
}
