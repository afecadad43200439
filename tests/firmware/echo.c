/* Runs the hub's framing code. Orders on standard input come back inside frames of samples. */
#include <stdio.h>

#include "hub_protocol.h"

int main(void) {
  static hub_orders orders;
  static hub_samples samples;
  uint8_t frame[HUB_MAX_FRAME];
  for (int byte; (byte = getchar()) != EOF;) {
    hub_receive(&orders, (uint8_t)byte, 0);
    if (!orders.heard || orders.sequence == samples.sequence) continue;
    samples.sequence = samples.switches = orders.sequence;
    samples.time_us = orders.sequence * 65537u;
    samples.analogue[0] = orders.motor_permille;
    samples.analogue[1] = orders.brake_released;
    samples.analogue[9] = (int16_t)orders.lifetime_ms;
    samples.emg_rows = orders.cue_count % (HUB_MAX_EMG_ROWS + 1);
    for (int n = 0; n < samples.emg_rows * HUB_EMG; n++)
      samples.emg[n / HUB_EMG][n % HUB_EMG] = (int16_t)(n * orders.motor_permille / 4);
    fwrite(frame, 1, hub_encode(&samples, frame), stdout);
  }
  return 0;
}
