package stan

import (
	"crypto/sha256"
	"fmt"
	"os"
	"sync"
)

// lastCompiled holds what stanc made of the program that a child of this process last loaded, since starting stanc is half
// of what a small model costs to load. The coordinator's check thus serves its own slots, and a worker's first slot the later ones.
var lastCompiled compiledProgram

// A compiledProgram is a program in stanc's middle intermediate representation (MIR), which suits only the library that made it.
type compiledProgram struct {
	mu  sync.Mutex
	key string
	mir string
}

// compilationKey identifies the program of a setup and its library's file. It is "" for a compiled model.
func compilationKey(s setup) string {
	library, err := os.Stat(s.stanli)
	if err != nil {
		return ""
	}
	return fmt.Sprint(sha256.Sum256(s.model), s.stanli, library.Size(), library.ModTime())
}

// get returns the MIR that is held under a key, or "".
func (c *compiledProgram) get(key string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if key != c.key {
		return ""
	}
	return c.mir
}

func (c *compiledProgram) put(key, mir string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.key, c.mir = key, mir
}
