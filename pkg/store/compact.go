package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	bolt "go.etcd.io/bbolt"
)

// Compact rewrites the store without its free space, and returns the file's size
// before and after. It needs room for the copy, and other calls wait for it. If
// it fails or is killed, the store is as it was.
func (s *Store) Compact() (before, after int64, err error) {
	s.swap.Lock()
	defer s.swap.Unlock()
	before, after, err = s.compact()
	if err != nil {
		return 0, 0, fmt.Errorf("store %s: compacting: %w", s.path, err)
	}
	return before, after, nil
}

func (s *Store) compact() (before, after int64, err error) {
	// The copy must replace the file itself, and not a link to it.
	path, err := filepath.EvalSymlinks(s.path)
	if err != nil {
		return 0, 0, err
	}
	if s.db.IsReadOnly() {
		return 0, 0, errors.New("it is open for reading only")
	}
	before = fileSize(path)

	draft := path + ".compact"
	// A compaction that was killed leaves its draft behind.
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, 0, err
	}
	defer os.Remove(draft)
	fresh, err := s.copyTo(draft)
	if err != nil {
		return 0, 0, err
	}
	if runtime.GOOS == "windows" {
		err = s.replaceClosed(fresh, path)
	} else {
		err = s.replaceOpen(fresh, path)
	}
	return before, fileSize(path), err
}

// copyTo copies all that the store holds to a new file, and returns that open.
func (s *Store) copyTo(path string) (*bolt.DB, error) {
	// commitBytes go in one commit, which bounds the memory that the copy takes.
	const commitBytes = 32 << 20
	fresh, err := bolt.Open(path, fileMode, &bolt.Options{FreelistType: bolt.FreelistMapType})
	if err != nil {
		return nil, err
	}
	if err := guard(func() error { return bolt.Compact(fresh, s.db, commitBytes) }); err != nil {
		return nil, closeAfter(err, fresh)
	}
	return fresh, nil
}

// replaceOpen moves fresh to path and makes it the store's file. Both files stay locked throughout.
func (s *Store) replaceOpen(fresh *bolt.DB, path string) error {
	if err := os.Rename(fresh.Path(), path); err != nil {
		return closeAfter(err, fresh)
	}
	syncFolder(path)
	old := s.db
	s.db = fresh
	return old.Close()
}

// replaceClosed is replaceOpen for Windows, where an open file cannot be replaced. That rule also keeps a process that
// opens the store meanwhile from losing its writes. Every step is tried, so that the store is open again after a failure.
func (s *Store) replaceClosed(fresh *bolt.DB, path string) error {
	draft := fresh.Path()
	freshErr := fresh.Close()
	oldErr := s.db.Close()
	renameErr := os.Rename(draft, path)
	_, attachErr := s.attach(Options{})
	return errors.Join(freshErr, oldErr, renameErr, attachErr)
}

// fileSize returns 0 if the size is unknown.
func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}
