version: 1
name: metronome
devices:
  foot: {driver: metronome, options: {beat_s: 1}}
signals:
  heel: {device: foot, unit: raw}
  toe: {device: foot, unit: raw}
