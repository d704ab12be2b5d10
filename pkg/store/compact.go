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
	path, err := filepath.EvalSymlinks(s.path)
	if err == nil {
		before = fileSize(path)
		err = s.compact(path)
	}
	if err != nil {
		return 0, 0, fmt.Errorf("store %s: compacting: %w", s.path, err)
	}
	return before, fileSize(path), nil
}

func (s *Store) compact(path string) error {
	const commitBytes = 32 << 20
	if s.db.IsReadOnly() {
		return errors.New("it is open for reading only")
	}
	draft := path + ".compact"
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	defer os.Remove(draft)
	fresh, err := bolt.Open(draft, 0o600, &bolt.Options{FreelistType: bolt.FreelistMapType})
	if err != nil {
		return err
	}
	if err := guard(func() error { return bolt.Compact(fresh, s.db, commitBytes) }); err != nil {
		return errors.Join(err, fresh.Close())
	}
	if runtime.GOOS == "windows" {
		// An open file cannot be replaced there, which also keeps another process from losing its writes.
		err := errors.Join(fresh.Close(), s.db.Close(), os.Rename(draft, path))
		_, attachErr := s.attach(false)
		return errors.Join(err, attachErr)
	}
	// Both files stay locked through the swap.
	if err := os.Rename(draft, path); err != nil {
		return errors.Join(err, fresh.Close())
	}
	syncFolder(path)
	fresh, s.db = s.db, fresh
	return fresh.Close()
}

func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// syncFolder makes a file's name durable, where the system can.
func syncFolder(path string) {
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
