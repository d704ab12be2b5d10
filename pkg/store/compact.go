package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// draftSuffix, after the name of the store's file, names the copy that Compact is making.
const draftSuffix = ".compact"

// Compact rewrites the store without its free space, and returns the file's size
// before and after. The file keeps its owner and mode. It needs the room that
// [Store.RoomToCompact] gives, and other
// calls wait for it. If it fails or is killed, the store is as it was.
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
	// An old draft takes up room that the new one can have.
	if err := removeDraft(path); err != nil {
		return 0, 0, err
	}
	needed, err := s.roomToCompact()
	if err != nil {
		return 0, 0, err
	}
	before = fileSize(path)

	draft := path + draftSuffix
	defer os.Remove(draft)
	fresh, err := createDraft(draft, path)
	if err != nil {
		return 0, 0, err
	}
	if err := s.copyTo(fresh); err != nil {
		return 0, 0, closeAfter(explainCopyError(err, needed), fresh)
	}
	if runtime.GOOS == "windows" {
		err = s.replaceClosed(fresh, path)
	} else {
		err = s.replaceOpen(fresh, path)
	}
	return before, fileSize(path), err
}

// removeDraft removes what a compaction that was killed has left. The caller must hold the store for writing.
func removeDraft(path string) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	err = os.Remove(path + draftSuffix)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// createDraft makes an empty database that the same users can reach as the file at original.
func createDraft(draft, original string) (*bolt.DB, error) {
	createAlike := func(name string, flag int, mode os.FileMode) (*os.File, error) {
		file, err := os.OpenFile(name, flag|os.O_EXCL, mode)
		if err != nil {
			return nil, err
		}
		if err := copyAccess(file, original); err != nil {
			_ = file.Close()
			return nil, err
		}
		return file, nil
	}
	return bolt.Open(draft, fileMode, &bolt.Options{FreelistType: bolt.FreelistMapType, OpenFile: createAlike})
}

// copyTo copies all that the store holds.
func (s *Store) copyTo(fresh *bolt.DB) error {
	// commitBytes go in one commit, which bounds the memory that the copy takes.
	const commitBytes = 32 << 20
	return guard(func() error { return bolt.Compact(fresh, s.db, commitBytes) })
}

// explainCopyError adds advice if the copy ran out of room, as under a quota, which the disk's free space does not show.
func explainCopyError(err error, needed int64) error {
	for _, noRoom := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG} {
		// bbolt passes on only the text of some errors.
		if strings.Contains(err.Error(), noRoom.Error()) {
			return fmt.Errorf("%w; %s", err, roomAdvice(needed))
		}
	}
	return err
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

// fileSize returns a file's size, or 0 if that is unknown.
func fileSize(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}
