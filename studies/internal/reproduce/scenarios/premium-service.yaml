# Hou, Wu, Yao and Chujo, section 5: the chain of Table 1, in its case 2.
version: 1
name: premium-service
duration: 450s
mtu: 576
topology:
  kind: chain
  routers: 4
  trunk: {rate: 200kbit, delay: 5ms, buffer: 10KiB, queue: spred}
  access: {rate: 10Mbit, delay: 5us}
domains:
  - {name: domain, routers: [r1, r2, r3, r4]}
flows:
  - name: news
    kind: video
    path: g1
    objects:
      - {name: foreground, rate: 13.2kbit, service: premium, tspec: {rate: 13.2kbit, bucket: 4KiB}}
      - {name: background, rate: 6.8kbit, class: low}
  - {name: ftp, kind: tcp, path: all, count: 3, cc: reno, window: 64KiB, class: low}
  - {name: noise, kind: udp, path: all, count: 3, pattern: onoff,
     rate: 100kbit, size: 576B, mean_on: 100ms, mean_off: 150ms, class: low}
