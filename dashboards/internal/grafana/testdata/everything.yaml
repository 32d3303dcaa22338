# Something for every panel: TCP, UDP, video, transfers, probes, a command's number, drops, marks, an admission and a refusal.
name: everything
duration: 3s
warmup: 1s
topology:
  kind: dumbbell
  trunk: {rate: 2Mbit, delay: 5ms, buffer: 20pkt, queue: {kind: red, ecn: true, w_q: 0.05, min_th: 2, max_th: 18}}
domains:
  - {name: all, routers: [r1, r2], premium_share: 10%}
flows:
  - {name: ftp, kind: tcp, path: g1, count: 2, cc: reno, ecn: true}
  - {name: noise, kind: udp, path: g1, pattern: poisson, rate: 1200kbit, size: 500B}
  - {name: gold, kind: udp, path: g1, count: 2, rate: 150kbit, size: 500B, service: premium, tspec: {rate: 150kbit}}
  - {name: pages, kind: web, path: g1, rate: 100kbit, size: 1kB}
  - {name: ping, kind: probe, path: g1}
  - {name: marked, kind: udp, path: g1, rate: 100kbit, size: 200B, ecn: true}
  - {name: app, kind: command, from: s1, start: 1s, command: "echo load_ms 5 >&3"}
  - name: news
    kind: video
    path: g1
    objects:
      - {name: foreground, rate: 13.2kbit, class: high}
      - {name: background, rate: 6.8kbit, class: low}
  - {name: call, kind: video, path: g1, codec: h264, size: 176x144, rate: 100kbit, adapt: tfrc, repair: [nack, intra], deadline: 1s}
