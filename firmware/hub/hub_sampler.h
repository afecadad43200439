// Samples the analogue inputs from interrupts, so that nothing the loop does can change the rate.
//
// Timer 5 starts each row. The converter then reads the EMG inputs and a share of the slower ones,
// each result starting the next. Rows fill one frame while the loop sends the other.
#ifndef HUB_SAMPLER_H
#define HUB_SAMPLER_H

#include "hub_pins.h"
#include "hub_settings.h"

namespace sampler {

hub_samples frames[2];
volatile uint8_t filling;
volatile bool full;  // the other frame is the loop's until it clears this
uint8_t row, column;
uint16_t sequence;
uint32_t row_time_us;
int16_t *result;

inline void convert() {
  uint8_t pin;
  if (column + 1 <= HUB_EMG_CHANNELS) {
    pin = EMG_PINS[column];
    result = &frames[filling].emg[row][column];
  } else {
    uint8_t input = (uint8_t)(row * ANALOGUE_PER_ROW + column - HUB_EMG_CHANNELS);
    pin = ANALOGUE_PINS[input];
    result = &frames[filling].analogue[input];
  }
  uint8_t channel = (uint8_t)(pin - A0);
  ADCSRB = channel < 8 ? 0 : _BV(MUX5);
  ADMUX = _BV(REFS0) | (channel & 7);  // against the 5 V supply
  ADCSRA |= _BV(ADSC);
}

inline void finish_frame() {
  frames[filling].sequence = sequence++;
  frames[filling].time_us = row_time_us;
  if (full) return;  // the loop is late: this frame is lost, and the sequence shows it
  filling = !filling;
  full = true;
}

inline void begin() {
  for (hub_samples &frame : frames) {
    frame.emg_period_us = ROW_US;
    frame.emg_rows = EMG_ROWS_SENT;
  }
  analogRead(A0);  // the first conversion is slow, and may be wrong
  ADCSRA |= _BV(ADIF) | _BV(ADIE);
  TCCR5B = 0;
  TCCR5A = 0;
  OCR5A = 2 * ROW_US - 1;
  TCNT5 = 0;
  TCCR5B = _BV(WGM52) | _BV(CS51);  // count at 2 MHz, and start again at OCR5A
  TIFR5 = _BV(OCF5A);
  TIMSK5 = _BV(OCIE5A);
}

// Stops the compiler from moving the loop's use of a frame across the flag that guards it.
inline void barrier() { asm volatile("" ::: "memory"); }

// The frame that is waiting, or null. Call `release` when done with it.
inline hub_samples *take() {
  if (!full) return nullptr;
  barrier();
  return &frames[!filling];
}

inline void release() {
  barrier();
  full = false;
}

}  // namespace sampler

ISR(TIMER5_COMPA_vect) {
  sampler::column = 0;
  sampler::convert();
  sampler::row_time_us += ROW_US;
}

ISR(ADC_vect) {
  using namespace sampler;
  *result = (int16_t)ADC;
  if (++column < CONVERSIONS_PER_ROW) {
    convert();
  } else if (++row == ROWS_PER_FRAME) {
    row = 0;
    finish_frame();
  }
}

#endif
