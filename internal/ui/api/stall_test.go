package api

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestAClosedSocketDropsAClientThatDoesNotRead(t *testing.T) {
	t.Parallel()
	store := filepath.Join(t.TempDir(), "runs.db")
	listener := Must(ListenBeside(store))(t)
	client := Must(net.Dial("unix", socketPath(store)))(t)
	defer client.Close()
	conn := Must(listener.Accept())(t)
	defer conn.Close()
	Check(t, listener.Close())

	const moreThanASocketHolds = 8 << 20
	if _, err := conn.Write(make([]byte, moreThanASocketHolds)); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("writing gives %v", err)
	}
}

func TestOnlyAServerThatStaysAcceptsRuns(t *testing.T) {
	r := newRig(t)
	for _, accepts := range []bool{true, false} {
		client := InProcess(&Server{Coordinator: r.server.Coordinator, Accepts: accepts})
		equal(t, "the answer", client.Accepts(t.Context()), accepts)
		equal(t, "the number of runs", len(Must(client.List(t.Context()))(t).Runs), 0)
		client.Close()
	}
}
