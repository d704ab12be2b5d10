package store

import (
	"errors"
	"fmt"

	bolt "go.etcd.io/bbolt"
)

// RoomToCompact returns about how many free bytes [Store.Compact] needs on the store's disk.
// If Compact would refuse to start, the error says why, and what to do instead.
func (s *Store) RoomToCompact() (int64, error) {
	s.swap.RLock()
	defer s.swap.RUnlock()
	return s.roomToCompact()
}

func (s *Store) roomToCompact() (int64, error) {
	if s.db.IsReadOnly() {
		return 0, errors.New("it is open for reading only")
	}
	needed, err := s.bytesInUse()
	if err != nil {
		return 0, err
	}
	if free, known := freeBytes(s.path); known && free < needed {
		return needed, fmt.Errorf("the disk has %s free, and %s", megabytes(free), roomAdvice(needed))
	}
	return needed, nil
}

// bytesInUse is the size of the pages that hold something. A copy packs them at least as tightly.
func (s *Store) bytesInUse() (size int64, err error) {
	err = s.db.View(func(tx *bolt.Tx) error {
		stats := s.db.Stats()
		unusedPages := int64(stats.FreePageN + stats.PendingPageN)
		size = tx.Size() - unusedPages*int64(s.db.Info().PageSize)
		return nil
	})
	return size, err
}

// roomAdvice says what works on a disk that has no room for a copy of the given size.
func roomAdvice(needed int64) string {
	return fmt.Sprintf("a copy of the runs that remain needs about %s: delete more runs, free that much, "+
		"or move the store to a larger disk. New draws reuse the space of deleted runs without compacting", megabytes(needed))
}

func megabytes(bytes int64) string { return fmt.Sprintf("%.1f MB", float64(bytes)/1e6) }
