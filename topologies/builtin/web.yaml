# Short transfers and pages beside one long download: how long does each take?
version: 1
name: web
duration: 30s
topology:
  kind: dumbbell
  trunk: {rate: 20Mbit, delay: 20ms, buffer: 2bdp, queue: droptail}
  access: {rate: 1Gbit, delay: 50us}
flows:
  - {name: files, kind: web, load: 30%, size: {distribution: lognormal, mean: 50kB, sigma: 1.5, max: 5MB}}
  - {name: pages, kind: web, objects: 50, size: 10kB, idle: 1s}
  - {name: download, kind: tcp, cc: cubic}
  - {name: ping, kind: probe}
