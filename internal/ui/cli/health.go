package cli

import "fmt"

type healthCommand struct{}

func (*healthCommand) Help() string {
	return "It asks what /healthz does, and suits a container's health check.\n\n" + example("coordinator health")
}

func (*healthCommand) Run(in *invocation) error {
	client, err := in.runningCoordinator("")
	if err != nil {
		return err
	}
	if client == nil {
		return fmt.Errorf("no coordinator holds %s", in.Store)
	}
	defer client.Close()
	health, err := client.Health(in.ctx)
	if err != nil {
		return err
	}
	return emit(in, health, func(p *page) { p.linef("%s", health.Status) })
}
