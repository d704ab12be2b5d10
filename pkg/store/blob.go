package store

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"io"
	"slices"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/schema/codec"
)

// A blob is stored in chunks, one commit each. It is whole once its count of chunks is there.
const chunkBytes, pieceBytes = 8 << 20, 64 << 10

var chunksKey = []byte("chunks")

func chunkKey(i int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(i)) }

func (s *Store) putBlob(content io.WriterTo) (name string, err error) {
	if content == nil {
		return "", nil
	}
	hash := sha256.New()
	size, err := content.WriteTo(hash)
	if err != nil {
		return "", err
	}
	w := &blobWriter{store: s, name: hex.EncodeToString(hash.Sum(nil))}
	if s.WriteBlob(io.Discard, w.name) == nil {
		return w.name, nil
	}
	w.buffer = make([]byte, 0, min(size, chunkBytes)+pieceBytes)
	if _, err := content.WriteTo(w); err != nil {
		return "", err
	}
	return w.name, w.flush(true)
}

type blobWriter struct {
	store  *Store
	name   string
	chunks int
	buffer []byte
}

func (w *blobWriter) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, pieceBytes) {
		if w.buffer = append(w.buffer, piece...); len(w.buffer) >= chunkBytes {
			if err := w.flush(false); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

func (w *blobWriter) flush(last bool) error {
	key, chunk := chunkKey(w.chunks), w.buffer
	w.chunks, w.buffer = w.chunks+1, w.buffer[:0]
	return w.store.update(func(tx *bolt.Tx) error {
		b, err := tx.Bucket(blobsBucket).CreateBucketIfNotExists([]byte(w.name))
		if err == nil {
			err = putApart(b, key, codec.Seal(key, chunk))
		}
		if err != nil || !last {
			return err
		}
		return putJSON(b, chunksKey, w.chunks)
	})
}

// WriteBlob writes the blob that a [Run] names to w.
func (s *Store) WriteBlob(w io.Writer, name string) error {
	var chunk []byte
	for i, chunks := 0, 1; i < chunks; i++ {
		err := s.view(func(tx *bolt.Tx) error {
			b := tx.Bucket(blobsBucket).Bucket([]byte(name))
			if err := getJSON(b, chunksKey, &chunks); err != nil {
				return err
			}
			value, err := unseal(chunkKey(i), getApart(b, chunkKey(i)))
			chunk = append(chunk[:0], value...)
			return err
		})
		if err == nil {
			_, err = w.Write(chunk)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func keepBlobs(tx *bolt.Tx, needed []string) error {
	blobs := tx.Bucket(blobsBucket)
	var unused []string
	err := blobs.ForEachBucket(func(name []byte) error {
		if !slices.Contains(needed, string(name)) {
			unused = append(unused, string(name))
		}
		return nil
	})
	for i := 0; i < len(unused) && err == nil; i++ {
		err = blobs.DeleteBucket([]byte(unused[i]))
	}
	return err
}
