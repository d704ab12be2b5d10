// Package store keeps runs, chain states and draws in one bbolt file.
//
// The store is the record of a run: a block counts once [Store.Append] has
// returned. Every value carries a checksum, and a damaged file gives
// [ErrDamaged], never a panic or wrong draws. A Store is safe for concurrent use.
//
// A store of an earlier format is read as it is. The first write to it also
// raises its format, after which earlier releases refuse it.
package store

import (
	"errors"
	"fmt"
	"runtime/debug"
	"sync"

	bolt "go.etcd.io/bbolt"
)

// Errors that callers may test for.
var (
	ErrLocked   = errors.New("another process holds it")
	ErrDamaged  = errors.New("the file is damaged")
	ErrNotFound = errors.New("no such run")
)

// The buckets at the top of the file.
var (
	metaBucket  = []byte("maltgrid")
	runsBucket  = []byte("runs")
	blobsBucket = []byte("blobs")
)

// idKey holds the store's ID in metaBucket.
var idKey = []byte("id")

// fileMode keeps a store, which holds the models' data, to its owner.
const fileMode = 0o600

// A Store is an open store file.
type Store struct {
	path, id string
	swap     sync.RWMutex // Compact holds it to replace db
	db       *bolt.DB
	blobs    sync.Mutex // held from writing a blob until a run refers to it
	// blockRoom belongs to the write transaction, of which bbolt allows one at a time.
	blockRoom *arena
}

// ID returns the random name that the store was given when it was made.
func (s *Store) ID() string { return s.id }

// Close releases the file.
func (s *Store) Close() error {
	s.swap.Lock()
	defer s.swap.Unlock()
	return s.db.Close()
}

// closeAfter closes db after the failure err, and returns err with any error of closing.
func closeAfter(err error, db *bolt.DB) error {
	closeErr := db.Close()
	return errors.Join(err, closeErr)
}

// guard turns the panics and memory faults with which bbolt meets a damaged file into errors.
func guard(f func() error) (err error) {
	previous := debug.SetPanicOnFault(true)
	defer debug.SetPanicOnFault(previous)
	defer func() {
		if p := recover(); p != nil {
			err = damaged("%v", p)
		}
	}()
	return f()
}

// view runs a read transaction. Keep it short and copy out: a writer that must grow the file waits for it.
func (s *Store) view(f func(*bolt.Tx) error) error { return s.transact((*bolt.DB).View, f) }

// update runs a write transaction.
func (s *Store) update(f func(*bolt.Tx) error) error {
	return s.transact((*bolt.DB).Update, func(tx *bolt.Tx) error {
		if err := migrate(tx); err != nil {
			return err
		}
		return f(tx)
	})
}

// transact runs f under begin, which is bbolt's View or Update, and names the store in any error.
func (s *Store) transact(begin func(*bolt.DB, func(*bolt.Tx) error) error, f func(*bolt.Tx) error) error {
	s.swap.RLock()
	defer s.swap.RUnlock()
	if err := guard(func() error { return begin(s.db, f) }); err != nil {
		return fmt.Errorf("store %s: %w", s.path, err)
	}
	return nil
}
