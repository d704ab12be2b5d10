package worker_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/maltgrid/maltgrid/pkg/worker"
)

// This worker joins a broker on the loopback interface, and is stopped as soon as its log says that it is ready.
// A real one is given the address that a coordinator started with --listen prints, and is left to work.
func ExampleRun() {
	broker, err := server.NewServer(&server.Options{
		Host:          "127.0.0.1",
		Port:          server.RANDOM_PORT,
		Authorization: "secret",
		NoSigs:        true,
	})
	if err != nil {
		log.Fatal(err)
	}
	broker.Start()
	defer broker.Shutdown()

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	logReader, logWriter := io.Pipe()
	defer logWriter.Close()
	go func() {
		lines := bufio.NewScanner(logReader)
		for lines.Scan() {
			if strings.Contains(lines.Text(), "worker ready") {
				fmt.Println("ready")
				stop()
			}
		}
	}()

	err = worker.Run(ctx, worker.Config{NATS: "nats://" + broker.Addr().String(), Token: "secret", Slots: 2, Log: logWriter})
	fmt.Println("stopped with error:", err)
	// Output:
	// ready
	// stopped with error: <nil>
}
