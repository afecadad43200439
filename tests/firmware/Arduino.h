// Just enough of a Mega 2560 to run the sketch here, a loop for each line of standard input.
// In: microseconds, a mask of the pins that are low, and the host's bytes in hex (or "-").
// Out: the motor's PWM and direction, the brake release, the pitch, and the hub's bytes in hex.
//
// The converter and the line take their real time, but code takes none: only the tests in simavr can
// show that a rate is kept. One of those holds this file's figures to the real core's.
#include <cstdint>
#include <cstdio>
#include <deque>

#define __AVR_ATmega2560__
#define F_CPU 16000000L
#define _BV(bit) (1 << (bit))
#define ISR(vector) void vector()

enum { LOW, HIGH };
enum { INPUT, OUTPUT, INPUT_PULLUP };
enum { A0 = 54, A1, A2, A3, A4, A5, A6, A7, A8, A9, A10, A11, A12, A13 };
enum { MUX5 = 3, REFS0 = 6, ADSC = 6, ADIF = 4, ADIE = 3, WGM20 = 0, WGM21 = 1 };
enum { COM1B0 = 4, WGM12 = 3, CS11 = 1, WGM52 = 3, CS51 = 1, OCF5A = 1, OCIE5A = 1 };
uint8_t ADCSRA, ADCSRB, ADMUX, TCCR1A, TCCR1B, TCCR2A, TCCR5A, TCCR5B, TIFR5, TIMSK5;
uint16_t ADC, OCR1A, OCR1B, TCNT1, OCR5A, TCNT5;
__attribute__((weak)) ISR(TIMER5_COMPA_vect);
__attribute__((weak)) ISR(ADC_vect);

namespace stub {
const unsigned CONVERSION_US = 112;  // 13 ticks of 8 us, and the wait for the first
const size_t BUFFER_BYTES = 63;      // the core's rings of 64 keep one place empty
unsigned long long now_us, low_pins;
unsigned converting_us, byte_us, sending_us;
int modes[70], written[70];
std::deque<uint8_t> received, unsent, sent;

// Each input reads differently, and changes every millisecond.
uint16_t count(int channel) { return (uint16_t)(channel * 64 + now_us / 1000 % 3); }

void pass_microsecond() {
  now_us++;
  if (sending_us) sending_us--;
  if (!sending_us && !unsent.empty()) {
    sent.push_back(unsent.front());
    unsent.pop_front();
    sending_us = byte_us;
  }
  if (ADCSRA & _BV(ADSC) && ++converting_us == CONVERSION_US) {
    converting_us = 0;
    ADC = count((ADCSRB & _BV(MUX5) ? 8 : 0) + (ADMUX & 7));
    ADCSRA &= ~_BV(ADSC);
    if (ADCSRA & _BV(ADIE)) ADC_vect();
  }
  if (TCCR5B == (_BV(WGM52) | _BV(CS51)) && (TCNT5 += 2) > OCR5A) {
    TCNT5 = 0;
    if (TIMSK5 & _BV(OCIE5A)) TIMER5_COMPA_vect();
  }
}

int output(int pin) { return modes[pin] == OUTPUT ? written[pin] : 0; }

long pitch_hz() {
  bool toggling = TCCR1A == _BV(COM1B0) && TCCR1B == (_BV(WGM12) | _BV(CS11));
  return toggling && modes[12] == OUTPUT ? F_CPU / 16 / (OCR1A + 1) : 0;
}
}  // namespace stub

struct {
  void begin(uint32_t baud) { stub::byte_us = 10000000 / baud; }
  int available() { return (int)stub::received.size(); }
  int availableForWrite() { return (int)(stub::BUFFER_BYTES - stub::unsent.size()); }
  int read() {
    int byte = stub::received.front();
    stub::received.pop_front();
    return byte;
  }
  void write(uint8_t byte) {
    while (!availableForWrite()) stub::pass_microsecond();
    stub::unsent.push_back(byte);
  }
} Serial;

uint32_t micros() { return (uint32_t)stub::now_us; }
uint32_t millis() { return (uint32_t)(stub::now_us / 1000); }
void pinMode(int pin, int mode) { stub::modes[pin] = mode; }
int digitalRead(int pin) { return stub::modes[pin] == INPUT_PULLUP && !(stub::low_pins >> pin & 1); }
void digitalWrite(int pin, int value) { stub::written[pin] = value; }
void analogWrite(int pin, int value) { stub::written[pin] = value; }
int analogRead(int pin) {
  for (unsigned us = 0; us < stub::CONVERSION_US; us++) stub::pass_microsecond();
  return stub::count(pin - A0);
}
void setup();
void loop();

int main() {
  using namespace stub;
  static char hex[4096];
  setup();
  for (unsigned long long until_us; scanf("%llu %llu %4095s", &until_us, &low_pins, hex) == 3;) {
    while (now_us < until_us) pass_microsecond();
    unsigned byte;
    for (char *at = hex; *at != '-' && sscanf(at, "%2x", &byte) == 1; at += 2)
      if (received.size() < BUFFER_BYTES) received.push_back((uint8_t)byte);
    loop();
    printf("%d %d %d %ld ", output(9), output(10), output(11), pitch_hz());
    for (uint8_t each : sent) printf("%02x", each);
    sent.clear();
    printf("\n");
  }
}
