package bus

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/nats-io/nats.go/jetstream"
)

// dataName keeps each coordinator's objects apart, so that one never removes what another needs.
func dataName(coordinator, hash string) string { return coordinator + "/" + hash }

// ShareData puts an object where workers can fetch it, unless it is there.
func (c *CoordinatorConn) ShareData(ctx context.Context, hash string, write func(io.Writer) error) error {
	objects, err := c.bucket(ctx, dataBucket)
	if err != nil {
		return err
	}
	name := dataName(c.id, hash)
	if _, err := objects.GetInfo(ctx, name); !errors.Is(err, jetstream.ErrObjectNotFound) {
		return err // nil if it is there
	}
	r, w := io.Pipe()
	written := make(chan error, 1)
	go func() {
		err := write(w)
		w.CloseWithError(err)
		written <- err
	}()
	err = c.putObject(ctx, dataBucket, name, r)
	r.Close() // frees the writer if the upload failed
	writeErr := <-written
	return errors.Join(err, writeErr)
}

// UnshareData removes an object that no run needs now.
func (c *CoordinatorConn) UnshareData(ctx context.Context, hash string) {
	c.deleteObject(ctx, dataBucket, dataName(c.id, hash))
}

// FetchData returns a coordinator's object, after checking it against the hash that names it.
func (c *Conn) FetchData(ctx context.Context, coordinator, hash string) ([]byte, error) {
	name := dataName(coordinator, hash)
	content, err := c.getObject(ctx, dataBucket, name, maxObject)
	if err != nil {
		return nil, err
	}
	if sum := sha256.Sum256(content); hex.EncodeToString(sum[:]) != hash {
		c.deleteObject(ctx, dataBucket, name)
		return nil, fmt.Errorf("%w: its copy fails its hash", ErrNoObject)
	}
	return content, nil
}
