# A scalable stream beside classic TCP: do they share the link, and does only one of them wait?
version: 1
name: l4s
duration: 30s
topology:
  kind: dumbbell
  trunk: {rate: 20Mbit, delay: 10ms, buffer: 500kB, queue: dualpi2}
  access: {rate: 1Gbit, delay: 50us}
flows:
  - {name: prague, kind: udp, cc: prague}
  - {name: cubic, kind: tcp, cc: cubic}
  - {name: ping-l4s, kind: probe, interval: 20ms, ecn: l4s}
  - {name: ping-classic, kind: probe, interval: 20ms}
