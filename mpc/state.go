package mpc

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/livesteer/livesteer/models"
)

// stateVersion changes when a saved state no longer means what it did.
const stateVersion = 1

// state is all that a controller learns as it runs, but for its ledger. Fields are exported for gob.
type state struct {
	Seen    bool
	Newest  int      // epoch
	Groups  []*group // by name
	Drained [maxCDNs]bool
	Pins    []pin // by group
	Plan    plan
}

type pin struct {
	Group string
	Split perCDN
}

type savedState struct {
	Version int
	Epoch   time.Duration
	CDNs    []string
	Bundle  string
	Terms   uint32 // checksum of what the plan depends on
	Book    book
	State   state
}

// MarshalBinary returns the controller's state, for [Restore].
func (c *Controller) MarshalBinary() ([]byte, error) {
	var out bytes.Buffer
	err := gob.NewEncoder(&out).Encode(savedState{
		Version: stateVersion, Epoch: c.cfg.Epoch, CDNs: c.cfg.CDNNames(), Bundle: c.bundle.ID(), Terms: c.terms(),
		Book: c.ledger.book, State: c.state,
	})
	return out.Bytes(), err
}

func (c *Controller) terms() uint32 {
	sum := crc32.NewIEEE()
	fmt.Fprint(sum, c.cfg.Policy, c.cfg.Billing, c.cfg.Groups, c.weights, c.target)
	for _, contract := range c.cfg.CDNs {
		maxShare, burst := contract.maxShare(), contract.mayBurst()
		contract.MaxShare, contract.Burst = nil, nil
		fmt.Fprint(sum, contract, maxShare, burst)
	}
	return sum.Sum32()
}

// Restore returns a controller in a saved state. With the configuration and bundle under which it was saved, it goes on
// exactly as the saved one would. With other prices, periods, limits or models it keeps all traffic and plans anew.
// It fails if the epoch or the list of CDNs has changed: observe the rows again then.
func Restore(cfg Config, bundle *models.Bundle, data []byte) (*Controller, error) {
	c, err := New(cfg, bundle)
	if err != nil {
		return nil, err
	}
	var saved savedState
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&saved); err != nil {
		return nil, fmt.Errorf("the saved state is damaged: %w", err)
	}
	switch {
	case saved.Version != stateVersion:
		return nil, fmt.Errorf("the saved state has version %d, and this program reads version %d", saved.Version, stateVersion)
	case saved.Epoch != cfg.Epoch:
		return nil, fmt.Errorf("the state was saved with epoch %v, not %v", saved.Epoch, cfg.Epoch)
	case !slices.Equal(saved.CDNs, cfg.CDNNames()):
		return nil, fmt.Errorf("the state was saved with the CDNs %v, not %v", saved.CDNs, cfg.CDNNames())
	case slices.ContainsFunc(saved.State.Groups, func(g *group) bool { return !g.whole(len(cfg.CDNs)) }):
		return nil, errors.New("the saved state is damaged: a group is incomplete")
	}
	if !saved.State.Seen {
		saved.State.Newest = c.Newest
	}
	c.ledger.book, c.state = saved.Book, saved.State
	clear(c.byName)
	for _, g := range c.Groups {
		c.byName[g.Name] = g
		if saved.Bundle != bundle.ID() && g.started() {
			c.refit(g)
		}
	}
	c.addKnownGroups()
	if saved.Bundle != bundle.ID() || saved.Terms != c.terms() {
		c.Plan = plan{}
	}
	return c, nil
}
