version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - misspell
    - nilerr
    - unconvert
    - unparam
    - wastedassign
  settings:
    depguard:
      rules:
        shared-code-imports-no-room:
          list-mode: lax
          files: ["${base-path}/internal/**"]
          allow:
            - github.com/queuelab/queuelab/internal/
            - github.com/queuelab/queuelab/router/queue$
          deny:
            - pkg: github.com/queuelab/queuelab
              desc: the root internal/ holds what rooms share, so it imports none of them but router/queue
    misspell:
      ignore-rules: [spred, ect]
  exclusions:
    # Unchecked Close, Flush, Remove and Print calls; a written file's Close is checked by hand.
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
