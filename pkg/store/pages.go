package store

import (
	"errors"
	"io"
	"os"

	bolt "go.etcd.io/bbolt"
)

// checkPages checks that the file is whole, that no page has two uses, and that each stays within itself.
//
// bbolt follows page numbers and lengths without checking them, and one flipped bit can send it into a recursion that no
// recover survives. Its own Tx.Check follows them in the same way, so this reads the file and not bbolt's map of it.
func checkPages(tx *bolt.Tx, file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Size() < tx.Size() {
		return damaged("it is truncated to %d of its %d bytes", info.Size(), tx.Size())
	}
	pageSize := int64(tx.DB().Info().PageSize)
	w := &pageWalk{file: file, pageSize: pageSize, used: make([]bool, tx.Size()/pageSize)}
	if err := w.checkAll(tx); err != nil {
		// A read that fails is also a misfit: damage has sent the walk past the file's end.
		return damaged("%v", errMisfit)
	}
	return nil
}

var errMisfit = errors.New("its pages do not fit together")

// A pageWalk visits every page that a transaction can reach.
type pageWalk struct {
	file     io.ReaderAt
	pageSize int64
	used     []bool // by page ID
}

// An extent is a stretch of the file.
type extent struct{ start, end int64 }

func (e extent) size() int64 { return e.end - e.start }

// skip returns what follows the first n bytes. Its size is negative if there are fewer.
func (e extent) skip(n int64) extent { return extent{start: e.start + n, end: e.end} }

func (w *pageWalk) checkAll(tx *bolt.Tx) error {
	root := uint64(tx.Cursor().Bucket().Root())
	if err := w.checkTree(root); err != nil {
		return err
	}
	meta := int64(tx.ID()%metaPages) * w.pageSize
	freelist, err := w.readUint64(meta + freelistIDOffset)
	if err != nil {
		return err
	}
	if freelist == noFreelist {
		return nil // as another program's file may have
	}
	return w.checkFreelist(freelist)
}

// checkTree checks a page and all that lies below it.
func (w *pageWalk) checkTree(id uint64) error {
	page, header, err := w.claimWithOverflow(id)
	if err != nil {
		return err
	}
	return w.checkNode(page, header)
}

// checkNode checks a branch or a leaf, which fills a page or lies inline in a bucket's value.
func (w *pageWalk) checkNode(node extent, header pageHeader) error {
	isLeaf := header.kind == leafPage
	isBranch := header.kind == branchPage && header.count > 0
	body := node.skip(pageHeaderBytes)
	if !isLeaf && !isBranch || header.count*elementBytes > body.size() {
		return errMisfit
	}
	elements, err := w.read(body.start, header.count*elementBytes)
	if err != nil {
		return err
	}
	for i := range header.count {
		offset := i * elementBytes
		if isLeaf {
			err = w.checkLeafElement(parseLeafElement(elements[offset:]), body.skip(offset))
		} else {
			err = w.checkBranchElement(parseBranchElement(elements[offset:]), body.skip(offset))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// checkBranchElement checks an element. The rest of its node runs from the element itself to the node's end.
func (w *pageWalk) checkBranchElement(e branchElement, rest extent) error {
	if e.keyOffset+e.keyBytes > rest.size() {
		return errMisfit
	}
	return w.checkTree(e.child)
}

// checkLeafElement checks an element. The rest of its node runs from the element itself to the node's end.
func (w *pageWalk) checkLeafElement(e leafElement, rest extent) error {
	valueStart := rest.start + e.keyOffset + e.keyBytes
	value := extent{start: valueStart, end: valueStart + e.valueBytes}
	if e.keyBytes == 0 || value.end > rest.end {
		return errMisfit
	}
	switch e.kind {
	case plainValue:
		return nil
	case bucketValue:
		return w.checkBucket(value)
	default:
		return errMisfit
	}
}

// checkBucket checks the bucket that a leaf's value describes.
func (w *pageWalk) checkBucket(value extent) error {
	root, err := w.readUint64(value.start)
	if err != nil {
		return err
	}
	if root != inlineRoot {
		return w.checkTree(root)
	}
	inline := value.skip(bucketHeaderBytes)
	header, err := w.readHeader(inline.start)
	if err != nil {
		return err
	}
	return w.checkNode(inline, header)
}

// checkFreelist checks that the pages listed as free are in the file and have no other use.
func (w *pageWalk) checkFreelist(id uint64) error {
	page, header, err := w.claimWithOverflow(id)
	if err != nil {
		return err
	}
	if header.kind != freelistPage {
		return errMisfit
	}
	list := page.skip(pageHeaderBytes)
	count := uint64(header.count)
	if count == longFreelist {
		count, err = w.readUint64(list.start)
		if err != nil {
			return err
		}
		list = list.skip(pageIDBytes)
	}
	if count > uint64(list.size())/pageIDBytes {
		return errMisfit
	}
	ids, err := w.read(list.start, int64(count)*pageIDBytes)
	if err != nil {
		return err
	}
	for i := range count {
		if err := w.claim(native.Uint64(ids[i*pageIDBytes:])); err != nil {
			return err
		}
	}
	return nil
}

// claim marks a page as used. That no page can be claimed twice is also what ends a walk round a cycle.
func (w *pageWalk) claim(id uint64) error {
	if id < metaPages || id >= uint64(len(w.used)) || w.used[id] {
		return errMisfit
	}
	w.used[id] = true
	return nil
}

// claimWithOverflow claims a page and those that it runs on into, and returns where they lie.
func (w *pageWalk) claimWithOverflow(id uint64) (extent, pageHeader, error) {
	if err := w.claim(id); err != nil {
		return extent{}, pageHeader{}, err
	}
	start := int64(id) * w.pageSize
	header, err := w.readHeader(start)
	if err != nil {
		return extent{}, pageHeader{}, err
	}
	if header.id != id {
		return extent{}, pageHeader{}, errMisfit
	}
	for i := range header.overflow {
		if err := w.claim(id + 1 + i); err != nil {
			return extent{}, pageHeader{}, err
		}
	}
	return extent{start: start, end: start + int64(1+header.overflow)*w.pageSize}, header, nil
}

func (w *pageWalk) read(at, size int64) ([]byte, error) {
	buffer := make([]byte, size)
	_, err := w.file.ReadAt(buffer, at)
	return buffer, err
}

func (w *pageWalk) readUint64(at int64) (uint64, error) {
	b, err := w.read(at, pageIDBytes)
	return native.Uint64(b), err
}

func (w *pageWalk) readHeader(at int64) (pageHeader, error) {
	b, err := w.read(at, pageHeaderBytes)
	return parsePageHeader(b), err
}
