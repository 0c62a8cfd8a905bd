package mpc

import "time"

type plan struct {
	Made   bool
	Period int
}

func (c *Controller) budget(outlooks []*outlook, next time.Time) (standings [maxCDNs]standing) {
	c.topK(outlooks, next)
	return standings
}

func (c *Controller) planWarnings() []string { return nil }

func (c *Controller) addPlan(*Bill, int) {}
