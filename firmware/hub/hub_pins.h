// The wiring, as docs/hub.md draws it.
#ifndef HUB_PINS_H
#define HUB_PINS_H

#include "hub_protocol.h"

// In the protocol's order: two crutches, four foot sensors, four goniometers.
const uint8_t ANALOGUE_PINS[HUB_ANALOGUE] = {A0, A1, A2, A3, A4, A5, A6, A7, A8, A9};
const uint8_t EMG_PINS[HUB_EMG] = {A10, A11, A12, A13};
// Normally closed to ground, so that a cut wire stops too.
const uint8_t EMERGENCY_PIN = 2;
// Normally open to ground: left and right hand, then stand, walk, stop, sit, reset and quit.
const uint8_t SWITCH_PINS[] = {3, 4, 5, 6, 7, 8, 30, 31};
// These three float during a reset, so each needs a pull-down resistor.
const uint8_t MOTOR_PWM_PIN = 9;
const uint8_t MOTOR_DIRECTION_PIN = 10;
const uint8_t BRAKE_RELEASE_PIN = 11;
const uint8_t BUZZER_PIN = 12;
// High during a sync pulse. It leaves the patient's side only through an isolator.
const uint8_t SYNC_PIN = 32;

// Timer 0 keeps the time, timer 1 sounds the buzzer and timer 5 paces the samples.
static_assert(MOTOR_PWM_PIN == 9 || MOTOR_PWM_PIN == 10, "The motor has timer 2. Use pin 9 or 10.");
static_assert(BUZZER_PIN == 12, "The buzzer has output B of timer 1. Use pin 12.");

#endif
