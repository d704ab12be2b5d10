package bus

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// This file creates streams within whatever limits a broker has.

const (
	// clusterReplicas are the fewest that outlast the loss of one server.
	clusterReplicas = 3
	// A cluster that has just started may lack peers for a moment. These tries fit within requestWait.
	placementTries = 6
	placementWait  = 500 * time.Millisecond
	// leastStreamBytes has room for two of the largest messages.
	leastStreamBytes = 2 * maxInline
	// Where storage is short and must be reserved, a stream takes at most one part in shortShare of what is left.
	shortShare = 8
)

// The codes with which nats-server refuses.
const (
	codeAccountFull      jetstream.ErrorCode = 10002
	codeNoPeers          jetstream.ErrorCode = 10005
	codeServerFull       jetstream.ErrorCode = 10023
	codeCannotReserve    jetstream.ErrorCode = 10047
	codeNotClustered     jetstream.ErrorCode = 10074
	codeNotStored        jetstream.ErrorCode = 10077
	codeMaxBytesRequired jetstream.ErrorCode = 10113
	codeStreamTooLarge   jetstream.ErrorCode = 10122
)

func refusedWith(err error, codes ...jetstream.ErrorCode) bool {
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	return refused && slices.Contains(codes, refusal.ErrorCode)
}

// lacksStorage reports whether the broker refused for want of room, or of a limit on the room.
func lacksStorage(err error) bool {
	return refusedWith(err, codeAccountFull, codeServerFull, codeCannotReserve, codeMaxBytesRequired, codeStreamTooLarge) ||
		refusedWith(err, codeNoPeers) && strings.Contains(err.Error(), "insufficient storage") ||
		refusedWith(err, codeNotStored) && strings.Contains(err.Error(), "maximum bytes")
}

// ErrNoRoom marks a refusal for want of storage.
var ErrNoRoom = errors.New("the broker's storage is too small")

// explain adds to a broker's refusal what the user can do about it.
func explain(err error) error {
	if !lacksStorage(err) {
		return err
	}
	refusal, _ := errors.AsType[*jetstream.APIError](err)
	return fmt.Errorf("%w (%s): raise max_file_store, the account's limit or the stream's max_bytes "+
		"to 100 MB more than the models' data, for each replica", ErrNoRoom, refusal.Description)
}

// ensureStream creates a stream unless it exists. If the broker cannot reserve what it asks for, it reserves nothing.
// If the broker insists on a reservation, it gets one that fits.
func (c *Conn) ensureStream(ctx context.Context, config jetstream.StreamConfig) error {
	_, err := c.js.Stream(ctx, config.Name)
	if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return err
	}
	_, err = c.createStream(ctx, config)
	if !lacksStorage(err) {
		return err
	}
	unreserved := config
	unreserved.MaxBytes = unlimited
	_, err = c.createStream(ctx, unreserved)
	if !lacksStorage(err) {
		return err
	}
	return c.createWhatFits(ctx, config)
}

// createWhatFits finds how much can be reserved by halving, as a broker does not say.
func (c *Conn) createWhatFits(ctx context.Context, config jetstream.StreamConfig) error {
	takesTheRest := config.MaxBytes == unlimited
	if takesTheRest {
		config.MaxBytes = maxObject
	}
	created, err := c.createStream(ctx, config)
	for lacksStorage(err) && config.MaxBytes > leastStreamBytes {
		config.MaxBytes /= 2
		created, err = c.createStream(ctx, config)
	}
	if err != nil || takesTheRest {
		return err
	}
	created.MaxBytes = max(created.MaxBytes/shortShare, leastStreamBytes)
	_, err = c.js.UpdateStream(ctx, created)
	return err
}

// createStream gives a stream three replicas on a cluster, and one if the cluster cannot place three.
func (c *Conn) createStream(ctx context.Context, config jetstream.StreamConfig) (jetstream.StreamConfig, error) {
	config.Replicas = 1
	if c.nc.ConnectedClusterName() != "" {
		replicated := config
		replicated.Replicas = clusterReplicas
		err := c.place(ctx, replicated)
		if lacksStorage(err) || !refusedWith(err, codeNoPeers, codeNotClustered) {
			return replicated, err
		}
		c.log.Warn().Msg("the cluster cannot place three replicas; using one")
	}
	_, err := c.js.CreateStream(ctx, config)
	return config, err
}

// place creates a stream on a cluster, and waits a moment for peers that are missing.
func (c *Conn) place(ctx context.Context, config jetstream.StreamConfig) (err error) {
	for range placementTries {
		_, err = c.js.CreateStream(ctx, config)
		if !refusedWith(err, codeNoPeers) || lacksStorage(err) || !Pause(ctx, placementWait) {
			break
		}
	}
	return err
}
