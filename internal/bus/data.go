package bus

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
)

// dataName keeps each coordinator's objects apart, so that one never removes what another needs.
func dataName(coordinator, hash string) string { return coordinator + "/" + hash }

// ShareData puts an object where workers can fetch it, unless it is there. It outlasts cuts of the link.
func (c *CoordinatorConn) ShareData(ctx context.Context, hash string, write func(io.Writer) error, observe func(Progress)) error {
	unlock, err := c.lockData(ctx, hash)
	if err != nil {
		return err
	}
	defer unlock()
	if err := c.ensureBucket(ctx, dataBucket); err != nil {
		return explain(err)
	}
	name := dataName(c.id, hash)
	if _, err := c.objectInfo(ctx, dataBucket, name); !errors.Is(err, ErrNoObject) {
		return err // nil if it is there
	}
	// A process that was killed may have left part of it.
	if err := c.purge(ctx, bucketStream(dataBucket), chunkSubject(dataBucket, objectID(name))); err != nil {
		return err
	}
	r, w := io.Pipe()
	written := make(chan struct{})
	go func() {
		defer close(written)
		w.CloseWithError(write(w))
	}()
	u := upload{transfer: transfer{conn: c.Conn, bucket: dataBucket, name: name, observe: observe}, source: r}
	err = u.run(ctx)
	r.Close() // frees the writer if the upload failed
	<-written
	return explain(err)
}

// UnshareData removes an object that no run needs now.
func (c *CoordinatorConn) UnshareData(ctx context.Context, hash string) {
	unlock, err := c.lockData(ctx, hash)
	if err != nil {
		return // it expires
	}
	defer unlock()
	c.deleteObject(ctx, dataBucket, dataName(c.id, hash))
}

// lockData keeps runs that have an object in common from mixing their chunks of it.
func (c *CoordinatorConn) lockData(ctx context.Context, hash string) (unlock func(), err error) {
	mine := make(chan struct{})
	unlock = func() {
		c.changingMu.Lock()
		defer c.changingMu.Unlock()
		delete(c.changing, hash)
		close(mine)
	}
	for {
		c.changingMu.Lock()
		other, taken := c.changing[hash]
		if !taken {
			c.changing[hash] = mine
		}
		c.changingMu.Unlock()
		if !taken {
			return unlock, nil
		}
		select {
		case <-other:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// FetchData returns a coordinator's object, after checking it against the hash that names it. It outlasts cuts of the link.
func (c *Conn) FetchData(ctx context.Context, coordinator, hash string, observe func(Progress)) ([]byte, error) {
	name := dataName(coordinator, hash)
	d := download{transfer: transfer{conn: c, bucket: dataBucket, name: name, observe: observe}, limit: maxObject}
	content, err := d.run(ctx)
	if err != nil {
		return nil, err
	}
	if sum := sha256.Sum256(content); hex.EncodeToString(sum[:]) != hash {
		c.deleteObject(ctx, dataBucket, name)
		return nil, fmt.Errorf("%w: its copy fails its hash", ErrNoObject)
	}
	return content, nil
}
