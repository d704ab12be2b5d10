package cli

import (
	"fmt"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	"github.com/maltgrid/maltgrid/internal/ui/api"
	"github.com/maltgrid/maltgrid/pkg/store"
)

type cancelCommand struct{ runArgument }

func (*cancelCommand) Help() string { return example("coordinator cancel 3") }

func (c *cancelCommand) Run(in *invocation) error {
	var status shown.Status
	err := c.withClient(in, writing, func(client *api.Client, _ *store.Store) (err error) {
		status, err = client.Cancel(in.ctx, c.ID)
		return err
	})
	if err != nil {
		return err
	}
	return emit(in, status, func(p *page) {
		lead := fmt.Sprintf("Run %s is cancelled, and its draws are kept. Go on with", status.ID)
		in.offer(lead, "resume", status.ID).write(p.linef)
	})
}

type deleteCommand struct {
	ID string `arg:"" help:"The run."`
	clientFlags
}

func (*deleteCommand) Help() string { return example("coordinator delete 3") }

func (c *deleteCommand) Run(in *invocation) error {
	var deleted api.Deleted
	var obstacle error // to compacting, if one is known
	err := c.withClient(in, writing, func(client *api.Client, own *store.Store) (err error) {
		deleted, err = client.Delete(in.ctx, c.ID)
		if own != nil {
			_, obstacle = own.RoomToCompact()
		}
		return err
	})
	if err != nil {
		return err
	}
	return emit(in, deleted, func(p *page) {
		p.linef("Run %s is deleted. Later runs reuse its space.", deleted.ID)
		if obstacle != nil {
			p.linef("The file cannot shrink now, as %v.", obstacle)
			return
		}
		in.offer("To get it back now, if the disk has room for a copy of the other runs", "compact").write(p.linef)
	})
}

type compactCommand struct{ clientFlags }

func (*compactCommand) Help() string {
	return "It needs room for a copy of the runs that remain.\n\n" + example("coordinator compact")
}

func (c *compactCommand) Run(in *invocation) error {
	var size api.Compacted
	err := c.withClient(in, writing, func(client *api.Client, own *store.Store) (err error) {
		if own != nil {
			in.announceRoom(own)
		}
		size, err = client.Compact(in.ctx)
		return err
	})
	if err != nil {
		return err
	}
	return emit(in, size, func(p *page) {
		p.linef("The store went from %s to %s.", megabytes(size.Before), megabytes(size.After))
	})
}

// announceRoom says how much room compacting needs. If there is too little, the refusal that follows says so.
func (in *invocation) announceRoom(s *store.Store) {
	if needed, err := s.RoomToCompact(); err == nil {
		in.console.sayf("Compacting needs about %s of free space for a copy of the runs that remain.", megabytes(needed))
	}
}

func megabytes(bytes int64) string { return fmt.Sprintf("%.1f MB", float64(bytes)/1e6) }
