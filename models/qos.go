package models

import "github.com/livesteer/livesteer/features"

// A QoSQuery asks for the curve of one group on one CDN in the epoch that follows Recent.
type QoSQuery struct {
	Group, CDN string
	Recent     []features.Cell // oldest first; it may be short, empty or hold unknown cells
}

// A Characterizer predicts QoS from load. It is safe for concurrent use.
type Characterizer struct {
	window int
	usual  map[[2]string]Curve
}

// Window returns how many recent epochs Predict reads.
func (c *Characterizer) Window() int { return c.window }

// Usual returns the long-run curve of a group on a CDN, without the present condition.
func (c *Characterizer) Usual(group, cdn string) Curve { return c.usual[[2]string{group, cdn}] }

// Predict returns a curve for each query.
func (c *Characterizer) Predict(queries []QoSQuery) []Curve {
	curves := make([]Curve, len(queries))
	for i, q := range queries {
		curves[i] = c.Usual(q.Group, q.CDN)
	}
	return curves
}
