# Claypool, Kinicki and Kumar, section IV. The trunk holds all 150 ms of the path.
version: 1
name: tsq
duration: 100s
warmup: 30s
interval: 300ms
mtu: 1000
topology:
  kind: dumbbell
  trunk: {rate: 15Mbit, delay: 150ms, buffer: 800pkt, queue: {kind: tsq, base: pi}}
flows:
  - {name: audio, kind: audio, count: 1, rate: 128kbit, size: 1000B, delay_hint: 6, stagger: 1s}
  - {name: ftp, kind: tcp, count: 99, cc: reno, delay_hint: 16, stagger: 1s}
