package store

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

// A Blob is a file that belongs to a run. Runs that have the same content share one copy.
type Blob struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}

// A BlobSource is a blob that is yet to be stored. Its content is asked for twice: to name it, and to store it.
type BlobSource struct {
	Name    string
	Content io.WriterTo
}

const (
	// chunkBytes of a blob go in one commit, which bounds the memory that storing or reading it takes.
	chunkBytes = 8 << 20
	// pieceBytes is the most by which a chunk can run over.
	pieceBytes = 64 << 10
)

// chunksKey holds a blob's count of chunks. It is written last, so a blob is whole once it is there.
var chunksKey = []byte("chunks")

func chunkKey(i int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(i)) }

// putBlob stores content, unless a sound copy is there, and returns its SHA-256.
func (s *Store) putBlob(content io.WriterTo) (string, error) {
	digest := sha256.New()
	size, err := content.WriteTo(digest)
	if err != nil {
		return "", err
	}
	hash := hex.EncodeToString(digest.Sum(nil))
	if err := s.WriteBlob(io.Discard, hash); err == nil {
		return hash, nil
	}
	w := &blobWriter{store: s, hash: hash, buffer: make([]byte, 0, min(size, chunkBytes)+pieceBytes)}
	if _, err := content.WriteTo(w); err != nil {
		return "", err
	}
	return hash, w.flush(true)
}

// A blobWriter stores what is written to it, a chunk to a commit.
type blobWriter struct {
	store  *Store
	hash   string
	chunks int // stored so far
	buffer []byte
}

func (w *blobWriter) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, pieceBytes) {
		w.buffer = append(w.buffer, piece...)
		if len(w.buffer) < chunkBytes {
			continue
		}
		if err := w.flush(false); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

// flush commits the buffer as the next chunk.
func (w *blobWriter) flush(last bool) error {
	key := chunkKey(w.chunks)
	sealed := codec.Seal(key, w.buffer)
	w.chunks++
	w.buffer = w.buffer[:0]
	return w.store.update(func(tx *bolt.Tx) error {
		b, err := tx.Bucket(blobsBucket).CreateBucketIfNotExists([]byte(w.hash))
		if err != nil {
			return err
		}
		if err := putApart(b, key, sealed); err != nil {
			return err
		}
		if last {
			return putJSON(b, chunksKey, w.chunks)
		}
		return nil
	})
}

// WriteBlob writes to w the blob that has the given SHA-256.
func (s *Store) WriteBlob(w io.Writer, hash string) error {
	var chunk []byte
	for i := 0; ; i++ {
		var chunks int
		err := s.view(func(tx *bolt.Tx) error {
			b := tx.Bucket(blobsBucket).Bucket([]byte(hash))
			if err := getJSON(b, chunksKey, &chunks); err != nil {
				return err
			}
			value, err := unseal(chunkKey(i), getApart(b, chunkKey(i)))
			chunk = append(chunk[:0], value...)
			return err
		})
		if err != nil {
			return err
		}
		if _, err := w.Write(chunk); err != nil {
			return err
		}
		if i+1 >= chunks {
			return nil
		}
	}
}

// deleteUnusedBlobs removes every blob that none of the given runs has.
func deleteUnusedBlobs(tx *bolt.Tx, runs []string) error {
	used := map[string]bool{}
	for _, id := range runs {
		run, err := getRun(tx.Bucket(runsBucket).Bucket([]byte(id)))
		if err != nil {
			return err
		}
		for _, blob := range run.Blobs {
			used[blob.SHA256] = true
		}
	}
	// A bucket must not change while it is walked.
	blobs := tx.Bucket(blobsBucket)
	var unused []string
	err := blobs.ForEachBucket(func(hash []byte) error {
		if !used[string(hash)] {
			unused = append(unused, string(hash))
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, hash := range unused {
		if err := blobs.DeleteBucket([]byte(hash)); err != nil {
			return err
		}
	}
	return nil
}
