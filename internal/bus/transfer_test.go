package bus

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A shared blob is on a real broker, which far reaches over a link.
type sharedBlob struct {
	near, far *CoordinatorConn
	link      *Link
	content   []byte
	hash      string
}

func newSharedBlob(t *testing.T) *sharedBlob {
	credentials := Credentials{Token: "secret"}
	server := Must(StartServer(filepath.Join(t.TempDir(), "broker"), "127.0.0.1:0", credentials, zerolog.Nop()))(t)
	t.Cleanup(server.Close)
	b := &sharedBlob{link: NewLink(t, server.Addr().String()), content: make([]byte, 20*chunkBytes+5)}
	b.near = Must(server.Connect())(t).AsCoordinator("test")
	t.Cleanup(b.near.Close)
	b.far = Must(Dial(t.Context(), b.link.Address, credentials, zerolog.Nop()))(t).AsCoordinator("test")
	t.Cleanup(b.far.Close)
	Must(rand.NewChaCha8([32]byte{}).Read(b.content))(t)
	b.hash = fmt.Sprintf("%x", sha256.Sum256(b.content))
	return b
}

func (b *sharedBlob) write(w io.Writer) error {
	_, err := w.Write(b.content)
	return err
}

// cutHalfway returns an observer that cuts the link once, and fails the test if the transfer ever goes back.
func (b *sharedBlob) cutHalfway(t *testing.T) func(Progress) {
	var done int64
	half := int64(len(b.content) / 2)
	return func(p Progress) {
		if p.Done < done {
			t.Errorf("the transfer went back from %d to %d bytes", done, p.Done)
		}
		if done < half && p.Done >= half {
			b.link.Cut()
		}
		done = p.Done
	}
}

func TestTransfersGoOnAfterACutAndKeepNATSsLayout(t *testing.T) {
	b := newSharedBlob(t)
	b.link.Shape(5e6, 0)
	Check(t, b.far.ShareData(t.Context(), b.hash, b.write, b.cutHalfway(t)))
	objects := Must(b.near.js.ObjectStore(t.Context(), dataBucket))(t)
	if !bytes.Equal(Must(objects.GetBytes(t.Context(), dataName("test", b.hash)))(t), b.content) {
		t.Error("NATS's own client reads other content")
	}
	Must(objects.PutBytes(t.Context(), dataName("test", b.hash), b.content))(t)
	if !bytes.Equal(Must(b.far.FetchData(t.Context(), "test", b.hash, b.cutHalfway(t)))(t), b.content) {
		t.Error("what NATS's own client wrote is read as other content")
	}
}

func TestOnlyAnObjectThatLacksChunksIsDeleted(t *testing.T) {
	b := newSharedBlob(t)
	Check(t, b.near.ShareData(t.Context(), b.hash, b.write, nil))
	ctx, giveUp := context.WithCancel(t.Context())
	_, err := b.far.FetchData(ctx, "test", b.hash, func(p Progress) {
		if p.Done > 0 {
			giveUp()
		}
	})
	Fails(t, err, "canceled")
	Must(b.near.FetchData(t.Context(), "test", b.hash, nil))(t)

	stream := Must(b.near.js.Stream(t.Context(), bucketStream(dataBucket)))(t)
	Check(t, stream.Purge(t.Context(), jetstream.WithPurgeSequence(2)))
	_, err = b.far.FetchData(t.Context(), "test", b.hash, nil)
	Fails(t, err, "its copy is incomplete")
	Check(t, b.near.ShareData(t.Context(), b.hash, b.write, nil))
	Must(b.far.FetchData(t.Context(), "test", b.hash, nil))(t)
}

func TestAboutASecondOfTheLinkIsOnItsWay(t *testing.T) {
	for _, chunksPerSecond := range []int{1, 10, 100} {
		p, now := newPacer(), time.Now()
		for range 10 * chunksPerSecond {
			for p.admit(chunkBytes, now) {
				continue
			}
			now = now.Add(time.Second / time.Duration(chunksPerSecond))
			p.arrived(chunkBytes, now)
		}
		Near(t, "the chunks on their way", float64(p.inFlight/chunkBytes), float64(chunksPerSecond), 1)
	}
}

func TestRunsMayShareAnObjectAtOnce(t *testing.T) {
	b := newSharedBlob(t)
	var uploads errgroup.Group
	for range 4 {
		uploads.Go(func() error { return b.far.ShareData(t.Context(), b.hash, b.write, nil) })
	}
	Check(t, uploads.Wait())
	Must(b.near.FetchData(t.Context(), "test", b.hash, nil))(t)
}

func TestAStreamOfTasksThatWasReplacedIsNotIntact(t *testing.T) {
	b := newSharedBlob(t)
	other := b.near.AsCoordinator("other")
	Check(t, b.near.SetUp(t.Context()))
	before := Must(b.near.Intact(t.Context()))(t)
	Check(t, other.js.DeleteStream(t.Context(), taskStream))
	Check(t, other.SetUp(t.Context()))
	if !before || Must(b.near.Intact(t.Context()))(t) {
		t.Errorf("it is intact: %v before, and the same after", before)
	}
}
