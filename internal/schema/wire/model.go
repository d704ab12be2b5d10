package wire

import "fmt"

// A Model tells a worker which target to build.
type Model struct {
	// Kind names the kind of model that knows how to open it.
	Kind    string
	Runtime Runtime
	// Target, Dim and Seed mean what the kind makes of them. Anything larger goes in a blob.
	Target string
	Dim    int
	Seed   uint32
	Blobs  []Blob
}

// A Blob is a file that a worker fetches by its hash.
type Blob struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}

// The names of blobs that mean the same in every kind of model.
const (
	DataBlob = "data"
	// CodeBlob is the user's own code, which runs only where that is allowed.
	CodeBlob = "library"
)

// BlobSHA256 returns the SHA-256 of the model's blob of that name, or "" if it has none.
func (m Model) BlobSHA256(name string) string {
	for _, blob := range m.Blobs {
		if blob.Name == name {
			return blob.SHA256
		}
	}
	return ""
}

// Key returns text that only equal models share.
func (m Model) Key() string {
	return fmt.Sprintf("%q %q %q %d %d %q", m.Kind, m.Runtime, m.Target, m.Dim, m.Seed, m.Blobs)
}

// Digest stands for the model in few characters.
func (m Model) Digest() string { return shortDigest(m.Key()) }
