# scripts/dist sets the variables, and runs nfpm in a folder that holds the files.
name: queuelab
arch: ${ARCH}
version: ${VERSION}
section: net
priority: optional
maintainer: The queuelab project
description: |
  network testbed for buffer managers
  queuelab sends TCP, UDP and video through routers with the queue manager of
  your choice, live in namespaces or containers, or in virtual time.
recommends: [ffmpeg]
suggests: [docker.io, docker-compose]
contents:
  - {src: queuelab, dst: /usr/bin/queuelab}
  - {src: man/*, dst: /usr/share/man/man1/}
  - {src: completions/queuelab.bash, dst: /usr/share/bash-completion/completions/queuelab}
  - {src: completions/_queuelab, dst: /usr/share/zsh/vendor-completions/_queuelab}
  - {src: completions/queuelab.fish, dst: /usr/share/fish/vendor_completions.d/queuelab.fish}
  - {src: README.md, dst: /usr/share/doc/queuelab/README.md}
  - {src: docs, dst: /usr/share/doc/queuelab/docs, type: tree}
