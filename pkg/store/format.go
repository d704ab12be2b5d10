package store

import (
	"fmt"
	"strconv"

	bolt "go.etcd.io/bbolt"
)

// The formats that this package reads. docs/architecture.md describes them.
//
// Format 2 only adds to format 1, so every record of format 1 is read where it lies, and migrating changes one key.
// That key keeps a program that knows only format 1 from misreading what is written afterwards.
const (
	oldestFormat  = 1
	currentFormat = 2
)

var formatKey = []byte("format")

// readFormat returns the store's format, or an error if this package cannot read it.
func readFormat(meta *bolt.Bucket) (int, error) {
	text, err := get(meta, formatKey)
	if err != nil {
		return 0, err
	}
	format, err := strconv.Atoi(string(text))
	if err != nil || format < oldestFormat || format > currentFormat {
		return 0, fmt.Errorf("it has store format %.20s and this maltgrid reads formats %d to %d: use a newer maltgrid",
			text, oldestFormat, currentFormat)
	}
	return format, nil
}

func putCurrentFormat(meta *bolt.Bucket) error {
	return put(meta, formatKey, []byte(strconv.Itoa(currentFormat)))
}

// migrate is the first step of every write. So a store that is only read keeps its format, and the
// change shares a commit with the first write: after a crash, the file has either both or neither.
func migrate(tx *bolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	format, err := readFormat(meta)
	if err != nil || format == currentFormat {
		return err
	}
	return putCurrentFormat(meta)
}
