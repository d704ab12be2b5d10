package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// noWait is the timeout with which bbolt tries the file's lock only once. With zero it would wait for ever.
const noWait = time.Nanosecond

// Options say how to open a store.
type Options struct {
	// ReadOnly shares the file with other readers and never creates it.
	ReadOnly bool
}

// Open opens the store at path, creating it if there is no file. A writer shuts out every other process,
// and removes the copy that a killed [Store.Compact] has left.
func Open(path string, options Options) (*Store, error) {
	s := &Store{path: path, blockRoom: new(arena)}
	if err := s.open(options); err != nil {
		return nil, fmt.Errorf("store %s: %w", path, err)
	}
	return s, nil
}

func (s *Store) open(options Options) error {
	if err := ensureFile(s.path, options); err != nil {
		return err
	}
	// Opening for writing trusts the file's structure, so a writer too checks it as a reader first.
	file, err := s.attach(Options{ReadOnly: true})
	if err != nil {
		return err
	}
	if err := s.verify(file); err != nil {
		return closeAfter(err, s.db)
	}
	if options.ReadOnly {
		return nil
	}
	if err := s.db.Close(); err != nil {
		return err
	}
	if _, err := s.attach(options); err != nil {
		return err
	}
	_ = removeDraft(s.path) // one that stays does the store no harm
	return nil
}

// ensureFile creates the store if it is missing and options allow, and refuses a file that cannot be one.
func ensureFile(path string, options Options) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && !options.ReadOnly:
		return create(path)
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	case info.Size() == 0:
		return damaged("it is empty; remove it to start a new store")
	}
	return nil
}

// attach locks and maps the file as s.db. It returns bbolt's own handle, which s.db.Close closes.
func (s *Store) attach(options Options) (*os.File, error) {
	var file *os.File
	openExisting := func(name string, flag int, mode os.FileMode) (*os.File, error) {
		var err error
		file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
		return file, err
	}
	err := guard(func() error {
		var err error
		s.db, err = bolt.Open(s.path, fileMode, &bolt.Options{
			ReadOnly:     options.ReadOnly,
			Timeout:      noWait,
			FreelistType: bolt.FreelistMapType,
			OpenFile:     openExisting,
		})
		return err
	})
	if err != nil {
		return nil, explainOpenError(err)
	}
	// Between our opening the file and locking it, its holder may have compacted the store into a new one.
	if !isStillAt(s.path, file) {
		return nil, closeAfter(ErrLocked, s.db)
	}
	return file, nil
}

// explainOpenError blames the file's content for whatever is neither its lock nor the system's refusal.
func explainOpenError(err error) error {
	_, fromSystem := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return ErrLocked
	case fromSystem || errors.Is(err, ErrDamaged):
		return err
	default:
		return fmt.Errorf("%w, or is not a maltgrid store: %w", ErrDamaged, err)
	}
}

// isStillAt reports whether path names the open file.
func isStillAt(path string, file *os.File) bool {
	opened, err := file.Stat()
	if err != nil {
		return false
	}
	named, err := os.Stat(path)
	return err == nil && os.SameFile(opened, named)
}

// verify checks that the attached file is a sound store of a known format, and reads its ID.
func (s *Store) verify(file *os.File) error {
	return guard(func() error {
		return s.db.View(func(tx *bolt.Tx) error {
			if err := checkPages(tx, file); err != nil {
				return err
			}
			return s.readMeta(tx)
		})
	})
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
