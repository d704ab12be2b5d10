package store

import (
	"encoding/binary"
	"io"
	"os"

	bolt "go.etcd.io/bbolt"
)

// bbolt's page layout. It follows page numbers and lengths without checking
// them, and one flipped bit can send it into a recursion that no recover survives.
const (
	headerSize, elementSize, bucketSize = 16, 16, 16
	branchPage, leafPage, freelistPage  = 0x01, 0x02, 0x10
	freelistInMeta                      = headerSize + 32
)

var native = binary.NativeEndian

// A pageWalk checks that the file is whole, and that each page has one use and stays within itself.
type pageWalk struct {
	file     io.ReaderAt
	pageSize int64
	used     []bool
	failed   bool
}

func checkPages(tx *bolt.Tx, file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Size() < tx.Size() {
		return damaged("it is truncated to %d of its %d bytes", info.Size(), tx.Size())
	}
	w := &pageWalk{file: file, pageSize: int64(tx.DB().Info().PageSize)}
	w.used = make([]bool, tx.Size()/w.pageSize)
	w.tree(uint64(tx.Cursor().Bucket().Root()))
	w.freelist(native.Uint64(w.read(int64(tx.ID()%2)*w.pageSize+freelistInMeta, 8)))
	if w.failed {
		return damaged("its pages do not fit together")
	}
	return nil
}

func (w *pageWalk) require(ok bool) bool {
	w.failed = w.failed || !ok
	return !w.failed
}

func (w *pageWalk) read(at, size int64) []byte {
	buffer := make([]byte, size)
	_, err := w.file.ReadAt(buffer, at)
	w.require(err == nil)
	return buffer
}

func (w *pageWalk) claim(id uint64) bool {
	if w.require(id >= 2 && id < uint64(len(w.used)) && !w.used[id]) {
		w.used[id] = true
	}
	return !w.failed
}

// page claims a page with its overflow, and returns where they lie.
func (w *pageWalk) page(id uint64) (at, size int64) {
	if !w.claim(id) {
		return 0, 0
	}
	at = int64(id) * w.pageSize
	header := w.read(at, headerSize)
	overflow := uint64(native.Uint32(header[12:]))
	w.require(native.Uint64(header) == id)
	for i := uint64(1); i <= overflow && w.claim(id+i); i++ {
	}
	return at, int64(overflow+1) * w.pageSize
}

func (w *pageWalk) tree(id uint64) { w.node(w.page(id)) }

func (w *pageWalk) node(at, size int64) {
	if !w.require(size >= headerSize) {
		return
	}
	header := w.read(at, headerSize)
	kind, count := native.Uint16(header[8:]), int64(native.Uint16(header[10:]))
	if !w.require((kind == leafPage || kind == branchPage && count > 0) && headerSize+count*elementSize <= size) {
		return
	}
	elements := w.read(at+headerSize, count*elementSize)
	for i := int64(0); i < count && !w.failed; i++ {
		element, offset := elements[i*elementSize:], headerSize+i*elementSize
		field := func(k int) int64 { return int64(native.Uint32(element[4*k:])) }
		if kind == branchPage {
			w.require(offset+field(0)+field(1) <= size)
			w.tree(native.Uint64(element[8:]))
			continue
		}
		value, length := offset+field(1)+field(2), field(3)
		if isBucket := field(0) == 1; !w.require(value+length <= size && field(0) <= 1 && field(2) > 0) || !isBucket {
			continue
		}
		if root := native.Uint64(w.read(at+value, 8)); root != 0 {
			w.tree(root)
		} else {
			w.node(at+value+bucketSize, length-bucketSize)
		}
	}
}

func (w *pageWalk) freelist(id uint64) {
	if id == 1<<64-1 {
		return // another program's file, with no stored list
	}
	at, size := w.page(id)
	header := w.read(at, headerSize+8)
	count, first := uint64(native.Uint16(header[10:])), int64(headerSize)
	if count == 0xffff {
		count, first = native.Uint64(header[headerSize:]), first+8
	}
	if !w.require(native.Uint16(header[8:]) == freelistPage && count <= uint64(size-first)/8) {
		return
	}
	for ids := w.read(at+first, 8*int64(count)); len(ids) > 0 && w.claim(native.Uint64(ids)); {
		ids = ids[8:]
	}
}
