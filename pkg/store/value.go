package store

import (
	"encoding/json"
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/maltgrid/maltgrid/internal/support/codec"
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// put stores a value with a checksum that also covers its key.
func put(b *bolt.Bucket, key, value []byte) error { return b.Put(key, codec.Seal(key, value)) }

// get returns a value that must be there. The value is valid only until the transaction ends.
func get(b *bolt.Bucket, key []byte) ([]byte, error) {
	if b == nil {
		return nil, damaged("a bucket is missing")
	}
	return unseal(key, b.Get(key))
}

func unseal(place, sealed []byte) ([]byte, error) {
	value, err := codec.Unseal(place, sealed)
	if err != nil {
		return nil, damaged("a record is missing or fails its checksum")
	}
	return value, nil
}

func putJSON[T any](b *bolt.Bucket, key []byte, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return put(b, key, encoded)
}

func getJSON[T any](b *bolt.Bucket, key []byte, value *T) error {
	encoded, err := get(b, key)
	if err != nil {
		return err
	}
	return json.Unmarshal(encoded, value)
}

// soleKey is the key of the value that putApart stores.
var soleKey = []byte{0}

// putApart stores a large value in a bucket of its own. bbolt rewrites a whole
// leaf on every change, so large values that shared one would each be written many times.
func putApart(b *bolt.Bucket, key, sealed []byte) error {
	own, err := b.CreateBucketIfNotExists(key)
	if err != nil {
		return err
	}
	return own.Put(soleKey, sealed)
}

// getApart returns what putApart stored, or nil.
func getApart(b *bolt.Bucket, key []byte) []byte {
	if b == nil {
		return nil
	}
	own := b.Bucket(key)
	if own == nil {
		return nil
	}
	return own.Get(soleKey)
}
