package serving

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/livesteer/livesteer/mpc"
)

// The kinds of order.
const (
	orderDrain  = "drain"
	orderPin    = "pin"
	orderExpire = "expire" // ends every order whose Until is not after this one's
)

// An order is an operator's drain or pin, as the log holds it. One without Until lifts the earlier one.
type order struct {
	Kind   string             `json:"kind"`
	Name   string             `json:"name,omitempty"` // of the CDN or the group
	Split  map[string]float64 `json:"split,omitempty"`
	Until  time.Time          `json:"until,omitzero"`
	Reason string             `json:"reason,omitempty"`
	Seq    uint64             `json:"seq,omitempty"` // its place in the log, once applied
}

// applyTo returns the orders in force after this one, sorted by kind and name.
func (o order) applyTo(orders []order) []order {
	if o.Kind == orderExpire {
		return slices.DeleteFunc(orders, func(old order) bool { return !old.Until.After(o.Until) })
	}
	orders = slices.DeleteFunc(orders, o.sameSubject)
	if !o.Until.IsZero() {
		orders = append(orders, o)
		slices.SortFunc(orders, func(a, b order) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Name, b.Name)) })
	}
	return orders
}

func (o order) sameSubject(other order) bool { return o.Kind == other.Kind && o.Name == other.Name }

// overridesOf leaves out what refers to CDNs that are no longer configured.
func overridesOf(orders []order, cdns []string) mpc.Overrides {
	overrides := mpc.Overrides{Drained: []string{}, Pinned: map[string]map[string]float64{}}
	for _, o := range orders {
		if o.Kind == orderDrain && slices.Contains(cdns, o.Name) {
			overrides.Drained = append(overrides.Drained, o.Name)
		}
		total := 0.0
		for _, cdn := range cdns {
			total += o.Split[cdn]
		}
		if o.Kind == orderPin && total > 0 {
			split := make(map[string]float64, len(cdns))
			for _, cdn := range cdns {
				split[cdn] = o.Split[cdn] / total
			}
			overrides.Pinned[o.Name] = split
		}
	}
	return overrides
}

func (s *Server) appendOrder(ctx context.Context, o order) (uint64, error) {
	data, err := json.Marshal(o)
	if err != nil {
		return 0, err
	}
	return s.append(ctx, kindOrder, data)
}
