# Sanneck and Zander, section V and the appendix. Three voice flows are 4.7% of a link.
version: 1
name: diffred
duration: 50000s
warmup: 10000s
mtu: 576
topology:
  kind: chain
  routers: 10
  trunk: {rate: 1920kbit, overhead: 8B, buffer: 20pkt, queue: diffred}
flows:
  - {name: voice, kind: voice, path: g1, count: 3}
  - {name: cross-voice, kind: voice, path: cross, count: 3}
  - {name: background, kind: udp, path: cross, pattern: mix, load: 90.6%}
