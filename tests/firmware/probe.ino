// Sends what the stub Arduino.h and the real core must agree on, a byte for each fact.

void setup() {
  Serial.begin(500000);
  uint8_t room = (uint8_t)Serial.availableForWrite();
  analogRead(A0);
  uint32_t began_us = micros();
  for (int n = 0; n < 20; n++) analogRead(A0);
  uint8_t conversion_us = (uint8_t)((micros() - began_us) / 20);

  for (int n = 0; n < 200; n++) Serial.write((uint8_t)1);  // until the buffer is full
  began_us = micros();
  for (int n = 0; n < 100; n++) Serial.write((uint8_t)1);
  uint8_t byte_us = (uint8_t)((micros() - began_us + 50) / 100);

  const uint8_t facts[] = {conversion_us, byte_us, room, A0, A13, MUX5, REFS0, ADSC, ADIF, ADIE,
                           WGM20, WGM21, COM1B0, WGM12, CS11, WGM52, CS51, OCF5A, OCIE5A};
  for (uint8_t fact : facts) Serial.write(fact);
}

void loop() {}
