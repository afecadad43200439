// A square wave from timer 1. The core's tone() would take timer 2 from the motor.
#ifndef HUB_BUZZER_H
#define HUB_BUZZER_H

#include "hub_pins.h"

const uint16_t LOWEST_PITCH_HZ = 16;  // half a wave must fit the timer's 16 bits

// Sounds until told otherwise. 0 is silence.
inline void buzz(uint16_t pitch_hz) {
  static uint16_t sounding_hz;
  if (pitch_hz == sounding_hz) return;
  sounding_hz = pitch_hz;
  TCCR1B = 0;
  TCCR1A = 0;
  digitalWrite(BUZZER_PIN, LOW);
  if (!pitch_hz) return;
  OCR1A = (uint16_t)(F_CPU / 16 / (pitch_hz < LOWEST_PITCH_HZ ? LOWEST_PITCH_HZ : pitch_hz) - 1);
  OCR1B = 1;
  TCNT1 = 0;
  TCCR1A = _BV(COM1B0);             // flip the pin once in each count
  TCCR1B = _BV(WGM12) | _BV(CS11);  // count at 2 MHz, and start again at OCR1A
}

#endif
