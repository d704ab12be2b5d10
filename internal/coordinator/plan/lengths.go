package plan

import (
	"errors"
	"fmt"

	"github.com/maltgrid/maltgrid/internal/schema/stored"
)

// The defaults of a run.
const (
	// DefaultChains and DefaultWarmup are Stan's.
	DefaultChains = 4
	DefaultWarmup = 1000
	// DefaultDraws are twice Stan's, as an iteration here is shorter.
	DefaultDraws = 2000
	DefaultSeed  = 1
	// defaultMaxDraws lets --until-ess go on for a hundred times the default length.
	defaultMaxDraws = 100 * DefaultDraws
)

// A count is a flag that takes a whole number.
type count struct {
	flag        string
	given       *int
	least, most int
}

// readInto sets dst to the number that was given, if one was and it is within its limits.
func (c count) readInto(dst *int) error {
	if c.given == nil {
		return nil
	}
	if *c.given < c.least || *c.given > c.most {
		return fmt.Errorf("--%s is %d, and must be from %d to the limit of %d", c.flag, *c.given, c.least, c.most)
	}
	*dst = *c.given
	return nil
}

// setLengths settles how many chains there are, and how long they run.
func setLengths(p *stored.Plan, o RunOptions) error {
	p.Chains = DefaultChains
	p.Warmup = DefaultWarmup
	p.Draws = DefaultDraws
	p.Seed = DefaultSeed
	if o.Seed != nil {
		p.Seed = *o.Seed
	}
	p.AutoWarmup = o.Warmup != nil && o.Warmup.auto
	var groups int
	for _, setting := range []struct {
		count
		dst *int
	}{
		{count{flag: "chains", given: o.Chains, least: 1, most: MaxChains}, &p.Chains},
		{count{flag: "warmup", given: o.Warmup.givenLength(), least: 0, most: MaxDraws}, &p.Warmup},
		{count{flag: "draws", given: o.Draws, least: 1, most: MaxDraws}, &p.Draws},
		{count{flag: "until-ess", given: o.UntilESS, least: 1, most: MaxDraws}, &p.UntilESS},
		{count{flag: "max-draws", given: o.MaxDraws, least: 1, most: MaxDraws}, &p.MaxDraws},
		{count{flag: "groups", given: (*int)(o.Groups), least: 2, most: MaxChains}, &groups},
	} {
		if err := setting.readInto(setting.dst); err != nil {
			return err
		}
	}
	if err := capDraws(p, o); err != nil {
		return err
	}
	return setGroups(p, groups)
}

// capDraws settles how far --until-ess may go, and keeps the first goal within that.
func capDraws(p *stored.Plan, o RunOptions) error {
	switch {
	case o.MaxDraws == nil:
		p.MaxDraws = max(defaultMaxDraws, p.Draws)
	case o.UntilESS == nil:
		return errors.New("--max-draws is the cap for --until-ess: give that too, or use --draws")
	case o.Draws != nil && p.Draws > p.MaxDraws:
		return fmt.Errorf("--draws %d is more than --max-draws %d", p.Draws, p.MaxDraws)
	}
	p.Draws = min(p.Draws, p.MaxDraws)
	return nil
}

// setGroups splits the chains into groups for nested R-hat, unless groups is 0.
func setGroups(p *stored.Plan, groups int) error {
	if groups == 0 {
		return nil
	}
	if p.Chains%groups != 0 || p.Chains == groups {
		return fmt.Errorf("--groups %d must divide the %d chains into groups of 2 or more", groups, p.Chains)
	}
	p.GroupSize = p.Chains / groups
	return nil
}
