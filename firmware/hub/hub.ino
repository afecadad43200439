// A reference fesgait hub. It needs 14 analogue inputs read in under 1 ms in all, as on a Teensy 4.1.
// It has never run on a board: check it on the bench, as docs/hub.md describes.

#include "hub_protocol.h"

const uint32_t BAUD = 500000;
const uint16_t EMG_PERIOD_US = 1000;
const uint16_t ALARM_MS = 5000;
const uint8_t ROWS_PER_FRAME = 5;

// In the protocol's order: two crutches, four foot sensors, four goniometers.
const uint8_t ANALOGUE_PINS[HUB_ANALOGUE] = {A0, A1, A2, A3, A4, A5, A6, A7, A8, A9};
const uint8_t EMG_PINS[HUB_EMG] = {A10, A11, A12, A13};
// Normally closed to ground, so that a cut wire stops too.
const uint8_t EMERGENCY_PIN = 2;
// Normally open to ground: left and right hand, then stand, walk, stop, sit, reset and quit.
const uint8_t SWITCH_PINS[] = {3, 4, 5, 6, 7, 8, 30, 31};
// The brake must be one that holds without power. Fit pull-down resistors to these three.
const uint8_t MOTOR_PWM_PIN = 9, MOTOR_DIRECTION_PIN = 10, BRAKE_RELEASE_PIN = 11;
const uint8_t BUZZER_PIN = 12;

hub_samples samples;
hub_orders orders;
uint32_t sampled_us, alarmed_ms, cued_ms, cue_length_ms, toned_ms;
bool alarming;

void setup() {
  Serial.begin(BAUD);
  pinMode(EMERGENCY_PIN, INPUT_PULLUP);
  for (uint8_t pin : SWITCH_PINS) pinMode(pin, INPUT_PULLUP);
  pinMode(MOTOR_PWM_PIN, OUTPUT);
  pinMode(MOTOR_DIRECTION_PIN, OUTPUT);
  pinMode(BRAKE_RELEASE_PIN, OUTPUT);
  samples.emg_period_us = EMG_PERIOD_US;
}

void cue(unsigned hz, uint16_t length_ms) {
  tone(BUZZER_PIN, hz, length_ms);
  cued_ms = millis();
  cue_length_ms = length_ms;
}

// A steady tone is renewed before it ends, so it too stops by itself. Cues come first.
void feed_back() {
  uint16_t period_ms = orders.click_period_ms;
  if (!orders.pitch_hz || millis() - cued_ms < cue_length_ms) return;
  if (millis() - toned_ms < (period_ms ? period_ms : 20u)) return;
  tone(BUZZER_PIN, orders.pitch_hz, period_ms ? 5 : 30);
  toned_ms = millis();
}

void act() {
  for (int n = 0; n < 64 && Serial.available() > 0; n++)
    hub_receive(&orders, (uint8_t)Serial.read(), millis());
  hub_expire(&orders, millis());
  bool stopped = digitalRead(EMERGENCY_PIN) == HIGH;
  long motor = stopped ? 0 : orders.motor_permille, size = motor < 0 ? -motor : motor;
  digitalWrite(MOTOR_DIRECTION_PIN, motor < 0 ? HIGH : LOW);
  analogWrite(MOTOR_PWM_PIN, (int)((size > 1000 ? 1000 : size) * 255 / 1000));
  digitalWrite(BRAKE_RELEASE_PIN, orders.brake_released && !stopped ? HIGH : LOW);
  alarming = alarming && millis() - alarmed_ms < ALARM_MS;
  if (orders.cue == HUB_CUE_ALARM) {
    cue(2000, ALARM_MS);
    alarming = true;
    alarmed_ms = millis();
  } else if (orders.cue == HUB_CUE_LOWERING) cue(500, 3000);
  else if (orders.cue != HUB_CUE_NONE && !alarming) cue(1000, 60);
  orders.cue = HUB_CUE_NONE;
  feed_back();
}

void send() {
  samples.time_us = sampled_us;
  for (int i = 0; i < HUB_ANALOGUE; i++) samples.analogue[i] = (int16_t)analogRead(ANALOGUE_PINS[i]);
  samples.switches = digitalRead(EMERGENCY_PIN) == HIGH;
  for (size_t i = 0; i < sizeof SWITCH_PINS; i++)
    if (digitalRead(SWITCH_PINS[i]) == LOW) samples.switches |= (uint16_t)(2 << i);
  uint8_t frame[HUB_MAX_FRAME];
  size_t length = hub_encode(&samples, frame);
  // Never wait for the host: the motor's expiry runs in this loop too.
  if ((size_t)Serial.availableForWrite() >= length) Serial.write(frame, length);
  samples.sequence++;
  samples.emg_rows = 0;
}

void loop() {
  act();
  uint32_t waited_us = micros() - sampled_us;
  if (waited_us < EMG_PERIOD_US) return;
  sampled_us += waited_us - waited_us % EMG_PERIOD_US;
  for (int i = 0; i < HUB_EMG; i++) samples.emg[samples.emg_rows][i] = (int16_t)analogRead(EMG_PINS[i]);
  if (++samples.emg_rows == ROWS_PER_FRAME) send();
}
