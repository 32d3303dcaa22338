# A home connection with large buffers: what do downloads and uploads do to a call?
version: 1
name: bufferbloat
duration: 30s
topology:
  kind: dumbbell
  trunk: {rate: 50Mbit, delay: 10ms, buffer: 1MB, queue: droptail}
  access: {rate: 1Gbit, delay: 50us}
  links:
    - {name: r2-r1, rate: 5Mbit, buffer: 200kB}
flows:
  - {name: download, kind: tcp, cc: cubic, count: 4, stagger: 1s}
  - {name: upload, kind: tcp, cc: cubic, count: 4, stagger: 1s, reverse: true}
  - {name: ping, kind: probe, interval: 20ms, reverse: true}
  - {name: call-down, kind: voice, marking: none}
  - {name: call-up, kind: voice, marking: none, reverse: true}
