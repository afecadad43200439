// The fesgait hub, for an Arduino Mega 2560. Its rates are chosen in hub_settings.h.
// It has run only in a simulator: check it on the bench, as docs/hub.md describes.
//
// Nothing in the loop may wait, because the loop is what stops the motor when orders expire.

#include "hub_settings.h"  // first, so that a wrong board is the first error

#include "hub_buzzer.h"
#include "hub_pins.h"
#include "hub_protocol.h"
#include "hub_sampler.h"

const uint16_t ALARM_MS = 5000, CLICK_MS = 5;
const uint8_t BYTES_PER_PASS = 16;  // each way, so that neither holds up the other or the motor

hub_orders orders;
uint32_t alarmed_ms, cued_ms, clicked_ms;
uint16_t cue_hz, cue_length_ms;
bool alarming;
uint8_t outgoing[HUB_MAX_FRAME];
size_t outgoing_bytes, sent_bytes;

void setup() {
  Serial.begin(HUB_BAUD);
  pinMode(EMERGENCY_PIN, INPUT_PULLUP);
  for (uint8_t pin : SWITCH_PINS) pinMode(pin, INPUT_PULLUP);
  pinMode(MOTOR_PWM_PIN, OUTPUT);
  pinMode(MOTOR_DIRECTION_PIN, OUTPUT);
  pinMode(BRAKE_RELEASE_PIN, OUTPUT);
  pinMode(BUZZER_PIN, OUTPUT);
  pinMode(SYNC_PIN, OUTPUT);
  TCCR2A = _BV(WGM21) | _BV(WGM20);  // fast PWM, at 977 Hz
  sampler::begin();
}

bool stopped() { return digitalRead(EMERGENCY_PIN) == HIGH; }

void listen() {
  uint32_t now_ms = millis();
  for (uint8_t n = 0; n < BYTES_PER_PASS && Serial.available() > 0; n++)
    hub_receive(&orders, (uint8_t)Serial.read(), now_ms);
  hub_expire(&orders, now_ms);
}

// 0 to 255. This chip divides slowly, so 262 / 1024 stands in for 255 / 1000.
uint8_t duty(int16_t permille) {
  if (permille <= -1000 || permille >= 1000) return 255;
  return (uint8_t)((uint32_t)(uint16_t)(permille < 0 ? -permille : permille) * 262 >> 10);
}

// The core's writes are slow too, so only changes are written.
void drive() {
  static int16_t driven_permille;
  static bool released;
  bool stop = stopped();
  int16_t permille = stop ? 0 : orders.motor_permille;
  if (permille != driven_permille) {
    driven_permille = permille;
    digitalWrite(MOTOR_DIRECTION_PIN, permille < 0 ? HIGH : LOW);
    analogWrite(MOTOR_PWM_PIN, duty(permille));
  }
  if (released != (orders.brake_released && !stop)) {
    released = !released;
    digitalWrite(BRAKE_RELEASE_PIN, released ? HIGH : LOW);
  }
}

void follow_sync() {
  static uint8_t high;
  if (high == orders.sync_high) return;
  high = orders.sync_high;
  digitalWrite(SYNC_PIN, high ? HIGH : LOW);
}

void cue(uint16_t pitch_hz, uint16_t length_ms) {
  cue_hz = pitch_hz;
  cue_length_ms = length_ms;
  cued_ms = millis();
}

void take_cue() {
  alarming = alarming && millis() - alarmed_ms < ALARM_MS;
  if (orders.cue == HUB_CUE_ALARM) {
    cue(2000, ALARM_MS);
    alarming = true;
    alarmed_ms = millis();
  } else if (orders.cue == HUB_CUE_LOWERING) cue(500, 3000);
  else if (orders.cue != HUB_CUE_NONE && !alarming) cue(1000, 60);
  orders.cue = HUB_CUE_NONE;
}

// A cue comes before the wearer's tone.
uint16_t pitch_now_hz() {
  uint32_t now_ms = millis();
  if (now_ms - cued_ms < cue_length_ms) return cue_hz;
  cue_length_ms = 0;  // or it would sound again when the clock wraps
  if (!orders.click_period_ms) return orders.pitch_hz;
  if (now_ms - clicked_ms >= orders.click_period_ms) clicked_ms = now_ms;
  return now_ms - clicked_ms < CLICK_MS ? orders.pitch_hz : 0;
}

uint16_t read_switches() {
  uint16_t switches = stopped();
  for (size_t i = 0; i < sizeof SWITCH_PINS; i++)
    if (digitalRead(SWITCH_PINS[i]) == LOW) switches |= (uint16_t)(2 << i);
  return switches;
}

void pack_frame() {
  hub_samples *samples = sampler::take();
  if (!samples) return;
  samples->switches = read_switches() | HUB_UNSAMPLED_EMG(HUB_EMG_CHANNELS);
  if (orders.sync_asked) samples->switches |= HUB_SYNC_BIT;
  outgoing_bytes = hub_encode(samples, outgoing);
  sent_bytes = 0;
  sampler::release();
}

// A frame is longer than the core's buffer of 63 bytes, so it goes a few bytes on each pass.
void send_some() {
  int room = Serial.availableForWrite();
  for (uint8_t n = 0; n < BYTES_PER_PASS && n < room && sent_bytes < outgoing_bytes; n++)
    Serial.write(outgoing[sent_bytes++]);
}

void loop() {
  listen();
  drive();
  follow_sync();
  take_cue();
  buzz(pitch_now_hz());
  if (sent_bytes == outgoing_bytes) pack_frame();
  send_some();
}
