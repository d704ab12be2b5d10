package store

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// smallPage lets a small file have many pages.
const smallPage = 512

// writeBolt has bbolt make a file with branches, an inline bucket, overflow, and at least the given number of free pages.
func writeBolt(t *testing.T, freePages int, options bolt.Options) (path string) {
	path = filepath.Join(t.TempDir(), "bolt.db")
	options.PageSize = smallPage
	options.NoSync = true
	db := Must(bolt.Open(path, fileMode, &options))(t)
	Check(t, db.Update(func(tx *bolt.Tx) error {
		many := Must(tx.CreateBucket([]byte("many")))(t)
		for i := range 500 {
			Check(t, many.Put(fmt.Append(nil, i), []byte("value")))
		}
		Check(t, putApart(many, []byte("inline"), []byte("small")))
		Check(t, putApart(many, []byte("overflow"), make([]byte, 3*smallPage)))
		return putApart(many, []byte("freed"), make([]byte, freePages*smallPage))
	}))
	Check(t, db.Update(func(tx *bolt.Tx) error { return tx.Bucket([]byte("many")).DeleteBucket([]byte("freed")) }))
	Check(t, db.Close())
	return path
}

// viewBolt runs f on a bbolt file, which it also passes open.
func viewBolt(t *testing.T, path string, f func(*bolt.Tx, *os.File) error) error {
	file := Must(os.Open(path))(t)
	defer file.Close()
	db := Must(bolt.Open(path, fileMode, &bolt.Options{ReadOnly: true}))(t)
	defer db.Close()
	return db.View(func(tx *bolt.Tx) error { return f(tx, file) })
}

// In a sound file every page is in a tree or in the freelist, so one left unclaimed means that the layout is misread.
func TestTheWalkClaimsEveryPageThatBboltWrites(t *testing.T) {
	for _, freePages := range []int{10, longFreelist + 10} {
		path := writeBolt(t, freePages, bolt.Options{})
		Check(t, viewBolt(t, path, func(tx *bolt.Tx, file *os.File) error {
			w := &pageWalk{file: file, pageSize: smallPage, used: make([]bool, tx.Size()/smallPage)}
			Check(t, w.checkAll(tx))
			if i := slices.Index(w.used[metaPages:], false); i >= 0 {
				t.Errorf("with %d free pages, page %d is unclaimed", freePages, metaPages+i)
			}
			return nil
		}))
	}
}

func TestAFileWithNoStoredFreelistIsSound(t *testing.T) {
	path := writeBolt(t, 10, bolt.Options{NoFreelistSync: true})
	Check(t, viewBolt(t, path, checkPages))
}

func TestABranchThatLeadsToItselfIsDamage(t *testing.T) {
	path := writeBolt(t, 10, bolt.Options{})
	var branch uint64
	Check(t, viewBolt(t, path, func(tx *bolt.Tx, _ *os.File) error {
		branch = uint64(tx.Bucket([]byte("many")).Root())
		return nil
	}))
	content := Must(os.ReadFile(path))(t)
	page := content[branch*smallPage:]
	if kind := parsePageHeader(page).kind; kind != branchPage {
		t.Fatalf("the bucket's root is a page of kind %d", kind)
	}
	firstChild := page[pageHeaderBytes+elementBytes-pageIDBytes:]
	native.PutUint64(firstChild, branch)
	Check(t, os.WriteFile(path, content, fileMode))
	Fails(t, viewBolt(t, path, checkPages), "its pages do not fit together")
}
