// What a builder may choose. A board or a choice that cannot work does not compile.
#ifndef HUB_SETTINGS_H
#define HUB_SETTINGS_H

#include "hub_protocol.h"

#ifndef HUB_EMG_CHANNELS
#define HUB_EMG_CHANNELS 4  // counted from emg_1; the host is told that the rest are not sampled
#endif
#ifndef HUB_EMG_HZ
#define HUB_EMG_HZ 1000
#endif
#ifndef HUB_BAUD
#define HUB_BAUD 500000
#endif

#if !defined(__AVR_ATmega2560__)
#error "This sketch needs the 14 analogue inputs and the timers of a Mega 2560. Choose that board."
#elif F_CPU != 16000000L
#error "This sketch needs a 16 MHz clock to keep its rates. Use a standard Mega 2560."
#elif HUB_EMG_HZ != 1000 && HUB_EMG_HZ != 2000
#error "HUB_EMG_HZ must be 1000 or 2000: slower loses the EMG's band, and faster outruns the board."
#elif HUB_EMG_CHANNELS < 0 || HUB_EMG_CHANNELS > HUB_EMG
#error "HUB_EMG_CHANNELS must be 0 to 4."
#elif HUB_BAUD != 250000 && HUB_BAUD != 500000
#error "HUB_BAUD must be 250000 or 500000: the clock makes these exactly, and the loop keeps up."
#endif

const uint16_t FRAME_US = 5000;
const uint16_t ROW_US = 1000000L / HUB_EMG_HZ;
const uint8_t ROWS_PER_FRAME = FRAME_US / ROW_US;
const uint8_t ANALOGUE_PER_ROW = HUB_ANALOGUE / ROWS_PER_FRAME;
const uint8_t CONVERSIONS_PER_ROW = HUB_EMG_CHANNELS + ANALOGUE_PER_ROW;
const uint8_t EMG_ROWS_SENT = HUB_EMG_CHANNELS ? ROWS_PER_FRAME : 0;

// 13 ticks of the converter's 125 kHz clock, one more to start, and 28 us for other interrupts.
const uint16_t CONVERSION_US = 140;
static_assert(CONVERSIONS_PER_ROW * CONVERSION_US <= ROW_US,
              "The converter is too slow for so many channels. Lower HUB_EMG_CHANNELS or HUB_EMG_HZ.");

// A byte is ten bits on the line. A fifth of the time is left for the loop's own delays.
static_assert(HUB_FRAME_BYTES(EMG_ROWS_SENT) * (10000000L / HUB_BAUD) <= FRAME_US * 4L / 5,
              "The line is too slow for these frames. Raise HUB_BAUD or lower HUB_EMG_HZ.");

#endif
