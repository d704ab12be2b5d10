package api

import (
	"crypto/sha256"
	"fmt"
	"net"
	"os"
	"path/filepath"
)

const (
	// longestSocketPath is a little under the 104 bytes that macOS allows; Linux allows 108.
	longestSocketPath = 100
	// socketMode keeps the socket, which asks for no token, to the store's owner.
	socketMode = 0o600
)

// socketPath is beside the store, unless that would be too long for a socket's address.
// Every way of naming one store gives the same path.
func socketPath(store string) string {
	if resolved, err := filepath.EvalSymlinks(store); err == nil {
		store = resolved
	}
	if absolute, err := filepath.Abs(store); err == nil {
		store = absolute
	}
	if path := store + ".sock"; len(path) <= longestSocketPath {
		return path
	}
	name := fmt.Sprintf("maltgrid-%.12x.sock", sha256.Sum256([]byte(store)))
	if path := filepath.Join(os.TempDir(), name); len(path) <= longestSocketPath {
		return path
	}
	return filepath.Join("/tmp", name)
}

// ListenBeside opens the socket by which other commands reach the process that
// holds a store. The caller must hold it, which shows that any old socket is dead.
func ListenBeside(store string) (net.Listener, error) {
	path := socketPath(store)
	_ = os.Remove(path) // there is usually none
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: path})
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, socketMode); err != nil {
		_ = listener.Close()
		return nil, err
	}
	return &impatientListener{UnixListener: listener}, nil
}
