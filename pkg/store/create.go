package store

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	bolt "go.etcd.io/bbolt"
)

// create builds the new store under another name, so that a crash never leaves half of one at path.
func create(path string) error {
	id := rand.Text()
	draft := path + "." + id
	defer os.Remove(draft)
	db, err := bolt.Open(draft, fileMode, nil)
	if err != nil {
		return fmt.Errorf("cannot create it: %w", withoutPath(err))
	}
	err = db.Update(func(tx *bolt.Tx) error { return layOutStore(tx, id) })
	if err != nil {
		return closeAfter(err, db)
	}
	if err := db.Close(); err != nil {
		return err
	}
	if err := publish(draft, path); err != nil {
		return err
	}
	syncFolder(path)
	return nil
}

// layOutStore writes all that a store with no runs holds.
func layOutStore(tx *bolt.Tx, id string) error {
	for _, name := range [][]byte{runsBucket, blobsBucket, metaBucket} {
		if _, err := tx.CreateBucket(name); err != nil {
			return err
		}
	}
	meta := tx.Bucket(metaBucket)
	if err := putCurrentFormat(meta); err != nil {
		return err
	}
	if err := put(meta, idKey, []byte(id)); err != nil {
		return err
	}
	return putCensus(tx, census{})
}

// publish gives the draft the name path. Unlike a rename, a link cannot replace a store that
// another process has just made, so a rename serves only where the file system has no links.
func publish(draft, path string) error {
	err := os.Link(draft, path)
	if err == nil || errors.Is(err, fs.ErrExist) {
		return nil
	}
	return os.Rename(draft, path)
}

// withoutPath drops the file's name from an error, as a draft's would mean nothing to the user.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

// syncFolder makes a file's name durable, where the system can.
func syncFolder(path string) {
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return
	}
	_ = folder.Sync()
	_ = folder.Close()
}
