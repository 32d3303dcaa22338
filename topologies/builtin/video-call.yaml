# An adaptive H.264 call on a link that falls from 5 to 2 Mbit/s for ten seconds.
# A download joins it, and fills whatever buffer the queue lets it fill.
version: 1
name: video-call
duration: 30s
warmup: 2s
topology:
  kind: dumbbell
  trunk:
    rate: 5Mbit
    delay: 20ms
    buffer: 100pkt
    queue: droptail
    changes: [{at: 12s, rate: 2Mbit}, {at: 22s, rate: 5Mbit}]
flows:
  - {name: call, kind: video, codec: h264, rate: 2Mbit, adapt: prague, deadline: 400ms}
  - {name: download, kind: tcp, cc: cubic, start: 6s}
