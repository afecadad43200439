// Just enough of Arduino to run the sketch here, a loop for each line of standard input.
// In: microseconds, a mask of the pins that are low, and the host's bytes in hex (or "-").
// Out: the motor's PWM and direction, the brake release, the tone, and the hub's bytes in hex.
#include <cstdint>
#include <cstdio>
#include <deque>

enum { LOW, HIGH, OUTPUT, INPUT_PULLUP };
enum { A0 = 14, A1, A2, A3, A4, A5, A6, A7, A8, A9, A10, A11, A12, A13 };
static unsigned long long now_us, low_pins;
static int written[64], tone_hz;

struct {
  std::deque<uint8_t> in, out;
  void begin(uint32_t) {}
  int available() { return (int)in.size(); }
  int availableForWrite() { return 256; }
  int read() { int byte = in.front(); in.pop_front(); return byte; }
  void write(const uint8_t *data, size_t n) { out.insert(out.end(), data, data + n); }
} Serial;

uint32_t micros() { return (uint32_t)now_us; }
uint32_t millis() { return (uint32_t)(now_us / 1000); }
void pinMode(int, int) {}
int digitalRead(int pin) { return !(low_pins >> pin & 1); }
int analogRead(int pin) { return (int)((pin - A0) * 256 + now_us / 1000 % 3); }
void digitalWrite(int pin, int value) { written[pin] = value; }
void analogWrite(int pin, int value) { written[pin] = value; }
void tone(int, int hz, int) { tone_hz = hz; }
void setup();
void loop();

int main() {
  static char hex[4096];
  setup();
  while (scanf("%llu %llu %4095s", &now_us, &low_pins, hex) == 3) {
    unsigned byte;
    for (char *at = hex; *at != '-' && sscanf(at, "%2x", &byte) == 1; at += 2) Serial.in.push_back((uint8_t)byte);
    tone_hz = 0;
    loop();
    printf("%d %d %d %d ", written[9], written[10], written[11], tone_hz);
    for (uint8_t sent : Serial.out) printf("%02x", sent);
    Serial.out.clear();
    printf("\n");
  }
}
