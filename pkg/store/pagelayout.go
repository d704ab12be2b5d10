package store

import (
	"encoding/binary"
	"math"
)

// This file reads the structures of bbolt's file, which it defines in its internal/common package and does not export.
// They are Go structs as they lie in memory, so their byte order is the machine's.
var native = binary.NativeEndian

const (
	pageIDBytes       = 8
	pageHeaderBytes   = 16 // Page
	elementBytes      = 16 // branchPageElement and leafPageElement alike
	bucketHeaderBytes = 16 // InBucket: the ID of the bucket's root page, then a sequence number

	// metaPages begin the file. Transaction n writes page n mod metaPages.
	metaPages = 2
	// freelistIDOffset is where a meta page names the freelist's page: after four uint32 fields and the root bucket.
	freelistIDOffset = pageHeaderBytes + 4*4 + bucketHeaderBytes

	// noFreelist stands for the freelist's page in a file that stores none.
	noFreelist = math.MaxUint64
	// longFreelist stands for a count too large for a page header. The true one then takes the place of the first ID.
	longFreelist = math.MaxUint16
	// inlineRoot stands for the root page of a small bucket, whose one leaf follows its header.
	inlineRoot = 0
)

// The kinds of page.
const (
	branchPage   = 0x01
	leafPage     = 0x02
	freelistPage = 0x10
)

// The kinds of leaf element.
const (
	plainValue  = 0x00
	bucketValue = 0x01
)

// A pageHeader begins every page. In a branch or a leaf, count elements follow it.
type pageHeader struct {
	id       uint64
	kind     uint16
	count    int64
	overflow uint64 // further pages that this one runs on into
}

func parsePageHeader(b []byte) pageHeader {
	return pageHeader{
		id:       native.Uint64(b[0:8]),
		kind:     native.Uint16(b[8:10]),
		count:    int64(native.Uint16(b[10:12])),
		overflow: uint64(native.Uint32(b[12:16])),
	}
}

// A branchElement points to a key and to the page below it.
type branchElement struct {
	keyOffset int64 // from the element itself
	keyBytes  int64
	child     uint64
}

func parseBranchElement(b []byte) branchElement {
	return branchElement{
		keyOffset: int64(native.Uint32(b[0:4])),
		keyBytes:  int64(native.Uint32(b[4:8])),
		child:     native.Uint64(b[8:16]),
	}
}

// A leafElement points to a key, which its value follows.
type leafElement struct {
	kind       uint32
	keyOffset  int64 // from the element itself
	keyBytes   int64
	valueBytes int64
}

func parseLeafElement(b []byte) leafElement {
	return leafElement{
		kind:       native.Uint32(b[0:4]),
		keyOffset:  int64(native.Uint32(b[4:8])),
		keyBytes:   int64(native.Uint32(b[8:12])),
		valueBytes: int64(native.Uint32(b[12:16])),
	}
}
