package bus

import (
	"context"
	"path/filepath"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// A coordinator that stops may have given up on a request that the broker is still carrying out.
// The delays straddle the millisecond or so that the broker takes to create a stream or a consumer.
func TestClosingDuringARequestLeavesNoFileStoreRunning(t *testing.T) {
	for name, request := range map[string]func(context.Context, *CoordinatorConn){
		"stream": func(ctx context.Context, c *CoordinatorConn) { _, _ = c.js.CreateStream(ctx, bucketConfig(dataBucket)) },
		"consumer": func(ctx context.Context, c *CoordinatorConn) {
			_, _ = c.js.CreateConsumer(ctx, taskStream, jetstream.ConsumerConfig{Durable: "late"})
		},
	} {
		t.Run(name, func(t *testing.T) {
			others := goleak.IgnoreCurrent()
			for delay := 20 * time.Microsecond; delay < 3*time.Millisecond; delay *= 2 {
				server := Must(StartServer(filepath.Join(t.TempDir(), "broker"), "", Credentials{}, zerolog.Nop()))(t)
				coordinator := Must(server.Connect())(t).AsCoordinator("test")
				Check(t, coordinator.SetUp(t.Context()))
				ctx, cancel := context.WithTimeout(t.Context(), delay)
				request(ctx, coordinator)
				cancel()
				coordinator.Close()
				server.Close()
			}
			goleak.VerifyNone(t, others)
		})
	}
}
