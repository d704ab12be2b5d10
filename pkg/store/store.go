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
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// Errors that callers may test for.
var (
	ErrLocked   = errors.New("another process holds it")
	ErrDamaged  = errors.New("the file is damaged")
	ErrNotFound = errors.New("no such run")
)

var (
	metaBucket, runsBucket, blobsBucket = []byte("maltgrid"), []byte("runs"), []byte("blobs")
	idKey                               = []byte("id")
)

// Options say how to open a store.
type Options struct {
	// ReadOnly shares the file with other readers and never creates it.
	ReadOnly bool
}

// A Store is an open store file.
type Store struct {
	path, id string
	swap     sync.RWMutex // Compact holds it to replace db
	db       *bolt.DB
	blobs    sync.Mutex // held from writing a blob until a run refers to it
}

// Open opens the store at path, creating it if there is no file. A writer shuts out every other process.
func Open(path string, options Options) (*Store, error) {
	s := &Store{path: path}
	if err := s.open(options); err != nil {
		return nil, fmt.Errorf("store %s: %w", path, err)
	}
	return s, nil
}

func (s *Store) open(options Options) error {
	info, err := os.Stat(s.path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && !options.ReadOnly:
		if err := create(s.path); err != nil {
			return err
		}
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case info.Size() == 0:
		return fmt.Errorf("%w: it is empty; remove it to start a new store", ErrDamaged)
	}

	// Opening for writing trusts the file's structure, so check that first.
	file, err := s.attach(true)
	if err != nil {
		return err
	}
	err = guard(func() error {
		return s.db.View(func(tx *bolt.Tx) error {
			if err := checkPages(tx, file); err != nil {
				return err
			}
			return s.readMeta(tx)
		})
	})
	if err == nil && options.ReadOnly {
		return nil
	}
	if err = errors.Join(err, s.db.Close()); err != nil {
		return err
	}
	_, err = s.attach(false)
	return err
}

// attach locks and maps the file. It does not wait for the lock, as bbolt would for ever with a timeout of zero.
func (s *Store) attach(readOnly bool) (file *os.File, err error) {
	err = guard(func() (err error) {
		s.db, err = bolt.Open(s.path, 0o600, &bolt.Options{
			ReadOnly: readOnly, Timeout: time.Nanosecond, FreelistType: bolt.FreelistMapType,
			OpenFile: func(name string, flag int, mode os.FileMode) (f *os.File, err error) {
				file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
				return file, err
			},
		})
		return err
	})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, ErrLocked
	case errors.As(err, new(syscall.Errno)) || errors.Is(err, ErrDamaged):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w, or is not a maltgrid store: %w", ErrDamaged, err)
	}
	// The holder that we waited for may have compacted the store into a new file.
	locked, _ := file.Stat()
	if current, _ := os.Stat(s.path); !os.SameFile(locked, current) {
		return nil, errors.Join(ErrLocked, s.db.Close())
	}
	return file, nil
}

// create builds the new store under another name, so that a crash never leaves half of one at path.
func create(path string) error {
	id := rand.Text()
	draft := path + "." + id
	defer os.Remove(draft)
	db, err := bolt.Open(draft, 0o600, nil)
	if err != nil {
		return fmt.Errorf("cannot create it: %w", cause(err))
	}
	err = db.Update(func(tx *bolt.Tx) error {
		_, runsErr := tx.CreateBucket(runsBucket)
		_, blobsErr := tx.CreateBucket(blobsBucket)
		meta, err := tx.CreateBucket(metaBucket)
		if err != nil {
			return err
		}
		return errors.Join(runsErr, blobsErr, putCurrentFormat(meta),
			put(meta, idKey, []byte(id)), putJSON(meta, censusKey, census{}))
	})
	if err = errors.Join(err, db.Close()); err != nil {
		return err
	}
	// Unlike a rename, a link cannot replace a store that another process has just made.
	if err := os.Link(draft, path); err != nil && !errors.Is(err, fs.ErrExist) {
		if err := os.Rename(draft, path); err != nil {
			return err
		}
	}
	syncFolder(path)
	return nil
}

func cause(err error) error {
	if system := new(fs.PathError); errors.As(err, &system) {
		return system.Err
	}
	return err
}

func (s *Store) readMeta(tx *bolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return errors.New("it is a bbolt file but not a maltgrid store")
	}
	if _, err := readFormat(meta); err != nil {
		return err
	}
	id, err := get(meta, idKey)
	s.id = string(id)
	return err
}

// ID returns the random name that the store was given when it was made.
func (s *Store) ID() string { return s.id }

// Close releases the file.
func (s *Store) Close() error {
	s.swap.Lock()
	defer s.swap.Unlock()
	return s.db.Close()
}

// guard turns the panics and memory faults with which bbolt meets a damaged file into errors.
func guard(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: %v", ErrDamaged, p)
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

func (s *Store) transact(begin func(*bolt.DB, func(*bolt.Tx) error) error, f func(*bolt.Tx) error) error {
	s.swap.RLock()
	defer s.swap.RUnlock()
	if err := guard(func() error { return begin(s.db, f) }); err != nil {
		return fmt.Errorf("store %s: %w", s.path, err)
	}
	return nil
}
