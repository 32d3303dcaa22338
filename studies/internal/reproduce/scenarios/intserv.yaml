# Wu, Hou, Li and Chao, Tables 1, 2 and 5: the parking lot under light load.
# It runs five times slower than the paper's: rates are divided by 5 and times multiplied.
version: 1
name: intserv
duration: 1500s
warmup: 250s
mtu: 125
topology:
  kind: parking-lot
  trunk:
    rate: 2Mbit
    delay: 25us
    buffer: 1750pkt
    queue: {kind: intserv, interval: 5ms, max_window: 5s}
flows:
  # It declares what a cl flow does, and has no shaper. It asks first, so it is admitted.
  - name: cheat
    kind: udp
    count: 0
    pattern: onoff
    rate: 2Mbit
    size: 125B
    mean_on: 10ms
    mean_off: 10ms
    service: controlled-load
    tspec: {rate: 200kbit, bucket: 20pkt, peak: 300kbit}
  - name: gs
    kind: udp
    path: all
    rate: 300kbit
    size: 125B
    service: guaranteed
    tspec: {rate: 300kbit, bucket: 15pkt, peak: 300kbit}
    delay_bound: 50ms
    shaper: true
    arrivals: {mean_gap: 250s, mean_hold: 500s}
  - &cl
    name: cl
    kind: udp
    path: all
    pattern: onoff
    rate: 300kbit
    size: 125B
    mean_on: 10ms
    mean_off: 10ms
    service: controlled-load
    tspec: {rate: 200kbit, bucket: 20pkt, peak: 300kbit}
    shaper: true
    arrivals: {mean_gap: 250s, mean_hold: 500s}
  # The one conforming CL flow that is left beside the cheat.
  - {<<: *cl, name: cl-g4, path: g1, count: 0}
  - {name: be, kind: tcp, path: all, cc: reno, window: 64KiB, max_rate: 200kbit}
