version: "2"
run:
  build-tags: [integration, long]
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, intrange, misspell, nilerr, revive, unconvert, unparam, usestdlibvars]
  settings:
    staticcheck:
      dot-import-whitelist: [github.com/maltgrid/maltgrid/internal/support/fixture, github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand]
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: error-naming
        - name: error-return
        - name: indent-error-flow
        - name: receiver-naming
        - name: unreachable-code
        - name: unused-parameter
        - name: var-naming
  exclusions:
    presets: [std-error-handling]
    rules:
      # kong calls these methods; the help that they return is their documentation.
      - {path: internal/ui/cli/, text: "exported method .*\\.(Help|Run) "}
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
