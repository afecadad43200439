/* The fesgait hub protocol (docs/hub.md). Plain C99 with no allocation, for any microcontroller. */
#ifndef HUB_PROTOCOL_H
#define HUB_PROTOCOL_H

#include <stddef.h>
#include <stdint.h>

#define HUB_ANALOGUE 10
#define HUB_EMG 4
#define HUB_MAX_EMG_ROWS 20
#define HUB_FRAME_BYTES(rows) (35 + 2 * HUB_EMG * (rows)) /* with its closing zero */
#define HUB_MAX_FRAME 201
#define HUB_MAX_LIFETIME_MS 500
#define HUB_ORDERS_BYTES 13 /* encoded, without the closing zero */
/* Bits for `switches`, from a hub that samples only its first few EMG inputs. */
#define HUB_UNSAMPLED_EMG(sampled) ((uint16_t)(0xF000ul << (sampled)))
#define HUB_SYNC_BIT 0x200 /* for `switches`, once `sync_asked`, from a hub that has a sync pin */

enum { HUB_CUE_NONE, HUB_CUE_ALARM, HUB_CUE_LOWERING }; /* higher ones are accepted commands */

typedef struct {
  uint16_t sequence;
  uint32_t time_us;
  uint16_t switches;
  int16_t analogue[HUB_ANALOGUE];
  uint16_t emg_period_us;
  uint8_t emg_rows;
  int16_t emg[HUB_MAX_EMG_ROWS][HUB_EMG];
} hub_samples;

/* Begin with all zeros: the motor is then off and the brake on. */
typedef struct {
  int16_t motor_permille;
  uint8_t brake_released;
  uint8_t cue; /* waiting to be sounded: the sketch clears it */
  uint8_t live, heard, cue_count, length;
  uint8_t sync_high, sync_asked;
  uint16_t pitch_hz, click_period_ms; /* of the wearer's tone; 0 is silent, and steady */
  uint16_t sequence, lifetime_ms;
  uint32_t renewed_ms;
  uint8_t frame[HUB_ORDERS_BYTES];
} hub_orders;

/* CRC-16/CCITT-FALSE, a byte at a time: bit by bit is too slow for an 8-bit chip. */
static inline uint16_t hub_crc(const uint8_t *data, size_t length) {
  uint16_t crc = 0xFFFF;
  while (length--) {
    uint8_t top = (uint8_t)(crc >> 8 ^ *data++);
    top ^= top >> 4;
    crc = (uint16_t)(crc << 8 ^ (uint16_t)top << 12 ^ (uint16_t)top << 5 ^ top);
  }
  return crc;
}

static inline uint8_t *hub_put(uint8_t *at, uint16_t value) {
  at[0] = (uint8_t)value;
  at[1] = (uint8_t)(value >> 8);
  return at + 2;
}

static inline uint16_t hub_get(const uint8_t *at) { return (uint16_t)(at[0] | (uint16_t)at[1] << 8); }

/* Fills `out`, which holds HUB_MAX_FRAME bytes. Returns how many to send. */
static inline size_t hub_encode(const hub_samples *samples, uint8_t *out) {
  uint8_t *at = out + 1;
  *at++ = 1;
  at = hub_put(at, samples->sequence);
  at = hub_put(at, (uint16_t)samples->time_us);
  at = hub_put(at, (uint16_t)(samples->time_us >> 16));
  at = hub_put(at, samples->switches);
  for (int i = 0; i < HUB_ANALOGUE; i++) at = hub_put(at, (uint16_t)samples->analogue[i]);
  at = hub_put(at, samples->emg_period_us);
  for (int row = 0; row < samples->emg_rows && row < HUB_MAX_EMG_ROWS; row++)
    for (int i = 0; i < HUB_EMG; i++) at = hub_put(at, (uint16_t)samples->emg[row][i]);
  at = hub_put(at, hub_crc(out + 1, (size_t)(at - out - 1)));
  /* COBS: each zero, and the byte before the body, becomes the distance to the next zero. */
  size_t end = (size_t)(at - out), next = end;
  out[end] = 0;
  for (size_t i = end; i-- > 0;) {
    if (i == 0 || out[i] == 0) {
      out[i] = (uint8_t)(next - i);
      next = i;
    }
  }
  return end + 1;
}

static inline void hub_make_safe(hub_orders *orders) {
  orders->motor_permille = 0;
  orders->pitch_hz = 0;
  orders->brake_released = orders->sync_high = orders->live = 0;
}

/* Call with each byte from the host. */
static inline void hub_receive(hub_orders *orders, uint8_t byte, uint32_t now_ms) {
  uint8_t *frame = orders->frame, length = orders->length;
  if (byte) {
    if (length < HUB_ORDERS_BYTES) frame[length] = byte;
    if (length <= HUB_ORDERS_BYTES) orders->length++;
    return;
  }
  orders->length = 0;
  if (length != HUB_ORDERS_BYTES) return;
  unsigned at = 0;
  while (at < length) {
    unsigned step = frame[at];
    frame[at] = 0;
    at += step;
  }
  if (at != length || hub_get(frame + 11) != hub_crc(frame + 1, 10)) return;
  if (frame[1] == 3 && orders->live) {
    orders->pitch_hz = hub_get(frame + 2);
    orders->click_period_ms = hub_get(frame + 4);
  }
  if (frame[1] == 4 && orders->live) {
    orders->sync_high = frame[2] != 0;
    orders->sync_asked = 1;
  }
  if (frame[1] != 2) return;
  if (orders->heard && hub_get(frame + 2) == orders->sequence) return; /* a repeat renews nothing */
  orders->heard = 1;
  orders->sequence = hub_get(frame + 2);
  orders->lifetime_ms = hub_get(frame + 4);
  if (orders->lifetime_ms > HUB_MAX_LIFETIME_MS) orders->lifetime_ms = HUB_MAX_LIFETIME_MS;
  orders->renewed_ms = now_ms;
  orders->live = 1;
  orders->motor_permille = (int16_t)hub_get(frame + 6);
  orders->brake_released = !frame[8];
  if (frame[10] != orders->cue_count && orders->cue != HUB_CUE_ALARM) orders->cue = frame[9];
  orders->cue_count = frame[10];
  if (!orders->lifetime_ms) hub_make_safe(orders); /* the host said goodbye */
}

/* Call on every pass of the main loop. */
static inline void hub_expire(hub_orders *orders, uint32_t now_ms) {
  if (orders->live && (uint32_t)(now_ms - orders->renewed_ms) >= orders->lifetime_ms) {
    hub_make_safe(orders);
    orders->cue = HUB_CUE_ALARM;
  }
}

#endif
