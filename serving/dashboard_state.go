package serving

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"

	"github.com/livesteer/livesteer/mpc"
)

const groupsPerPage = 10

type dashboardInput struct {
	Group  string `query:"group" maxLength:"256"`
	Search string `query:"search" maxLength:"256"`
	Page   int    `query:"page" minimum:"0"`
}

// dashboardState is all that the page shows at once. Its size does not grow with the number of groups.
// dashboard/state.js has the same types.
type dashboardState struct {
	Status   serverStatus `json:"status"`
	Timezone string       `json:"timezone"`
	EpochS   int64        `json:"epoch_s"`
	SampleS  int64        `json:"sample_s"`
	Warnings []string     `json:"warnings"`
	Drained  []string     `json:"drained"`
	Bill     mpc.Bill     `json:"bill"`

	Samples  []dashboardSample `json:"samples"`
	Viewers  float64           `json:"viewers"`  // in the newest epoch
	Expected []float64         `json:"expected"` // viewers of all groups, for each epoch of the horizon

	Groups    []dashboardGroup `json:"groups"` // one page of those that match
	Matching  int              `json:"matching"`
	Attention int              `json:"attention"` // groups with a warning of their own or a failing CDN
	Page      int              `json:"page"`
	Pages     int              `json:"pages"`

	Selected mpc.Decision       `json:"selected"`
	Observed []dashboardEpoch   `json:"observed"`
	Forecast []mpc.ForecastStep `json:"forecast"`
}

type dashboardGroup struct {
	Name      string             `json:"name"`
	Viewers   float64            `json:"viewers"` // expected in the next epoch
	QoS       float64            `json:"qos"`
	Split     map[string]float64 `json:"split"`
	Pinned    bool               `json:"pinned"`
	Attention bool               `json:"attention"`
}

type dashboardOutput struct {
	CacheControl string `header:"Cache-Control"`
	Body         dashboardState
}

func init() { extend((*Server).addDashboardState) }

func (s *Server) addDashboardState() error {
	var mu sync.Mutex
	var recent timeline
	// Hidden, because it changes with the page and is no promise to other clients.
	route(s, scopeRead, huma.Operation{OperationID: "get-dashboard", Method: http.MethodGet, Path: "/dashboard/state", Hidden: true},
		func(ctx context.Context, in *dashboardInput) (*dashboardOutput, error) {
			mu.Lock()
			defer mu.Unlock()
			v := s.now()
			state := dashboardState{
				Status: s.status(), Timezone: v.config.Billing.Timezone, EpochS: int64(v.config.Epoch.Seconds()), SampleS: sampleSeconds(v),
				Drained: v.overrides.Drained, Bill: v.bill, Warnings: slices.Concat(v.decisions.Warnings, v.bill.Warnings),
			}
			if v.ReloadError != "" {
				state.Warnings = append(state.Warnings, "the last reload failed, so the earlier files are in force: "+v.ReloadError)
			}
			if !state.Status.Connected || recent.catchUp(ctx, v, s.entries, s.log) != nil {
				state.Warnings = append(state.Warnings, "the storage cannot be read, so the charts may be behind")
			}
			state.Samples = recent.samples(v)
			if newest := recent.epochs[v.Newest.Unix()]; newest != nil {
				for _, cdn := range v.config.CDNNames() {
					state.Viewers += newest.cdns[cdn].viewers
				}
			}
			state.listGroups(v.decisions, in)
			state.Observed = recent.epochsOf(v, state.Selected.Group)
			return &dashboardOutput{"no-store", state}, nil
		})
	return nil
}

// listGroups puts the groups that need attention first, then the largest.
func (d *dashboardState) listGroups(all *mpc.Decisions, in *dashboardInput) {
	search := strings.ToLower(strings.TrimSpace(in.Search))
	groups := []dashboardGroup{}
	ownWarning := func(warning string) bool { return !slices.Contains(all.Warnings, warning) }
	for i, decision := range all.Groups {
		g := dashboardGroup{
			Name: decision.Group, Split: decision.Split, Pinned: decision.Pinned,
			Attention: slices.ContainsFunc(decision.Warnings, ownWarning) || slices.ContainsFunc(decision.CDNs, func(r mpc.Reason) bool { return r.Failing }),
		}
		for h, step := range all.Forecasts[i].Steps {
			if h == 0 {
				g.Viewers, g.QoS = step.Viewers, step.QoS
			}
			if h == len(d.Expected) {
				d.Expected = append(d.Expected, 0)
			}
			d.Expected[h] += step.Viewers
		}
		if g.Attention {
			d.Attention++
		}
		if strings.Contains(strings.ToLower(g.Name), search) {
			groups = append(groups, g)
		}
	}
	slices.SortStableFunc(groups, func(a, b dashboardGroup) int {
		switch {
		case a.Attention == b.Attention:
			return cmp.Compare(b.Viewers, a.Viewers)
		case a.Attention:
			return -1
		}
		return 1
	})
	d.Matching, d.Pages = len(groups), max(1, (len(groups)+groupsPerPage-1)/groupsPerPage)
	d.Page = min(in.Page, d.Pages-1)
	d.Groups = groups[d.Page*groupsPerPage : min(len(groups), (d.Page+1)*groupsPerPage)]

	i, known := all.Find(in.Group)
	if !known && len(d.Groups) > 0 {
		i, known = all.Find(d.Groups[0].Name)
	}
	if d.Selected = all.Default; known {
		d.Selected, d.Forecast = all.Groups[i], all.Forecasts[i].Steps
	}
}
