// Package architecture has no code. Its tests hold the whole module to the rules in docs/architecture.md.
package architecture
