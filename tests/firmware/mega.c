/* A Mega 2560 in simavr, worked by lines on standard input. Arguments: hex files for its flash.
 * It starts in the last of them, so a bootloader goes last.
 *
 *   input CHANNEL COUNT STEP   what the converter reads there, and how that grows with each reading
 *   ground PORT MASK           the pins of a port that are wired to ground; the rest are open
 *   send HEX                   bytes from the host, which arrive at the chip's baud rate
 *   run MICROSECONDS           answers with what happened, then "done"
 *
 * What happens is "byte NS VALUE 0", "conversion NS CHANNEL COUNT" or "edge NS PIN LEVEL", where
 * pin 0 is bit 0 of port A and pin 8 is bit 0 of port B.
 */
#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_timer.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_hex.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MHZ = 16, PORTS = 12, ADCL = 0x78, ADCH = 0x79 };

static avr_t *avr;
static FILE *answers;
static avr_ioport_t *ports[PORTS];
static avr_timer_comp_t *comparators[8 * PORTS];
static unsigned grounded[PORTS], levels[8 * PORTS], compared[8 * PORTS];
static unsigned counts[16], steps[16], converted;
static uint8_t from_host[1 << 16];
static uint16_t queued, delivered;

static void report(const char *what, unsigned which, unsigned value) {
  fprintf(answers, "%s %llu %u %u\n", what, avr->cycle * 1000ull / MHZ, which, value);
}

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused) { report("byte", value, 0); }

/* On the chip, a timer that is connected to a pin overrides the port. In simavr 1.6 the last of the
 * two to write wins, so we join them ourselves. */
static void settle(unsigned pin) {
  avr_ioport_t *port = ports[pin / 8];
  int timed = comparators[pin] && avr_regbit_get(avr, comparators[pin]->com);
  unsigned level = timed ? compared[pin] : avr->data[port->r_port] >> pin % 8 & 1;
  level &= avr->data[port->r_ddr] >> pin % 8;
  if (level != levels[pin]) report("edge", pin, levels[pin] = level);
}

static void on_port(avr_irq_t *irq, uint32_t value, void *pin) { settle((uintptr_t)pin); }

static void on_compare(avr_irq_t *irq, uint32_t value, void *param) {
  unsigned pin = (uintptr_t)param;
  int toggles = avr_regbit_get(avr, comparators[pin]->com) == avr_timer_com_toggle;
  compared[pin] = toggles ? !compared[pin] : value & 1;
  settle(pin);
}

/* simavr 1.6 has room for only eight voltages, so the result is ours. The timing is its own. */
static void on_conversion(avr_irq_t *irq, uint32_t value, void *unused) {
  avr_adc_mux_t mux = {0};
  memcpy(&mux, &value, sizeof value);
  if (mux.kind != ADC_MUX_SINGLE) abort();
  converted = counts[mux.src] % 1024;
  counts[mux.src] += steps[mux.src];
  report("conversion", mux.src, converted);
}

static uint8_t read_result(avr_t *chip, avr_io_addr_t address, void *unused) {
  return address == ADCL ? converted : converted >> 8;
}

/* An open pin reads high only if its pull-up is on. */
static uint8_t read_pins(avr_t *chip, avr_io_addr_t address, void *param) {
  return avr->data[ports[(uintptr_t)param]->r_port] & ~grounded[(uintptr_t)param];
}

static void take_over_read(avr_io_addr_t address, avr_io_read_t read, uintptr_t param) {
  avr->io[AVR_DATA_TO_IO(address)].r.c = read;
  avr->io[AVR_DATA_TO_IO(address)].r.param = (void *)param;
}

static avr_cycle_count_t deliver(avr_t *chip, avr_cycle_count_t when, void *param) {
  avr_uart_t *uart = param;
  unsigned divisor = (avr_regbit_get(avr, uart->ubrrh) << 8 | avr_regbit_get(avr, uart->ubrrl)) + 1;
  /* Ten bits: simavr would count a parity bit that is not sent. */
  uart->cycles_per_byte = 10 * divisor * (avr_regbit_get(avr, uart->u2x) ? 8 : 16);
  if (delivered != queued) avr_raise_irq(uart->io.irq + UART_IRQ_INPUT, from_host[delivered++]);
  return when + uart->cycles_per_byte;
}

static void wire_port(avr_ioport_t *port) {
  uintptr_t number = port->name - 'A';
  ports[number] = port;
  take_over_read(port->r_pin, read_pins, number);
  for (int bit = 0; bit < 8; bit++) {
    port->io.irq[bit].flags &= ~IRQ_FLAG_FILTERED; /* a write counts even if it changes nothing */
    avr_irq_register_notify(port->io.irq + bit, on_port, (void *)(8 * number + bit));
  }
}

static void wire_timer(avr_timer_t *timer) {
  for (int i = 0; i < AVR_TIMER_COMP_COUNT; i++) {
    avr_regbit_t at = timer->comp[i].com_pin;
    avr_irq_t *output = timer->io.irq + TIMER_IRQ_OUT_COMP + i;
    for (uintptr_t port = 0; port < PORTS; port++) {
      if (!ports[port] || ports[port]->r_port != at.reg) continue;
      comparators[8 * port + at.bit] = &timer->comp[i];
      avr_unconnect_irq(output, ports[port]->io.irq + at.bit);
      avr_irq_register_notify(output, on_compare, (void *)(8 * port + at.bit));
    }
  }
}

static void wire_uart(avr_uart_t *uart) {
  uart->flags = 0; /* or it sleeps and prints */
  avr_irq_register_notify(uart->io.irq + UART_IRQ_OUTPUT, on_byte, NULL);
  avr_cycle_timer_register(avr, 1, deliver, uart);
}

static void flash(const char *path) {
  uint32_t size, start;
  uint8_t *code = read_ihex_file(path, &size, &start);
  if (!code) abort();
  memcpy(avr->flash + start, code, size);
  avr->pc = start;
}

int main(int argc, char **argv) {
  answers = fdopen(dup(1), "w");
  dup2(2, 1); /* simavr's own remarks must not mix with the answers */
  avr = avr_make_mcu_by_name("atmega2560");
  avr_init(avr);
  avr->frequency = MHZ * 1000000;
  avr->codeend = avr->flashend;
  for (int i = 1; i < argc; i++) flash(argv[i]);
  for (avr_io_t *io = avr->io_port; io; io = io->next) {
    if (!strcmp(io->kind, "port") && ((avr_ioport_t *)io)->name) wire_port((avr_ioport_t *)io);
    if (!strcmp(io->kind, "uart") && ((avr_uart_t *)io)->name == '0') wire_uart((avr_uart_t *)io);
  }
  for (avr_io_t *io = avr->io_port; io; io = io->next)
    if (!strcmp(io->kind, "timer")) wire_timer((avr_timer_t *)io);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_OUT_TRIGGER),
                          on_conversion, NULL);
  take_over_read(ADCL, read_result, 0);
  take_over_read(ADCH, read_result, 0);

  avr_cycle_count_t until = 0;
  static char line[4096];
  for (unsigned a, b, c; fgets(line, sizeof line, stdin);) {
    if (sscanf(line, "input %u %u %u", &a, &b, &c) == 3) {
      counts[a] = b;
      steps[a] = c;
    } else if (sscanf(line, "ground %u %u", &a, &b) == 2) {
      grounded[a] = b;
    } else if (!strncmp(line, "send ", 5)) {
      for (char *at = line + 5; sscanf(at, "%2x", &a) == 1; at += 2) from_host[queued++] = a;
    } else if (sscanf(line, "run %u", &a) == 1) {
      for (until += (avr_cycle_count_t)a * MHZ; avr->cycle < until;)
        if (avr_run(avr) != cpu_Running) return 1;
      fputs("done\n", answers);
      fflush(answers);
    } else {
      return 2;
    }
  }
  return 0;
}
