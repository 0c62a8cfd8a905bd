package edgesim

import (
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/livesteer/livesteer/datasets"
	"github.com/livesteer/livesteer/edge/replication"
)

func TestAPlanServesTheAudienceThatComes(t *testing.T) {
	r := replication.Request{
		WindowS: 8, Budget: 1, Servers: []replication.Server{{Name: "e", Mbps: 10, CacheMB: 3}},
		Streams: []replication.Stream{{Name: "a", Mbps: 2, Viewers: 3}, {Name: "b", Mbps: 1, Viewers: 4}},
	}
	plan := &replication.Plan{Placements: []replication.Placement{{Server: "e", Stream: "a", Viewers: 3}, {Server: "e", Stream: "b", Viewers: 4}}}
	// Nobody watches b any more, but its copy is still fed; a takes the bandwidth, and c has no copy.
	if served, copied := followPlan(r, plan, []replication.Stream{{Name: "a", Mbps: 2, Viewers: 9}, {Name: "c", Mbps: 1, Viewers: 1}}); served != 10 || copied != 3 {
		t.Errorf("%v Mbps served from %v copied", served, copied)
	}
	// On request, the viewers of a stream share one fetch; the budget decides how many streams get one.
	rng := rand.New(rand.NewPCG(1, 1))
	if served, copied := cacheOnRequest(r, r.Streams, rng); served != 10 || copied != 3 {
		t.Errorf("on request, %v Mbps served from %v copied", served, copied)
	}
	r.Budget = 0.4
	if served, copied := cacheOnRequest(r, r.Streams, rng); served != 4 || copied != 1 {
		t.Errorf("on a budget, %v Mbps served from %v copied", served, copied)
	}
}

func TestCompareReplication(t *testing.T) {
	o := ReplicationOptions{Ladder: []float64{0.4, 1, 2.5}, Chunk: 4 * time.Second, Window: time.Minute, Budgets: []float64{0, 0.1}}
	report, err := CompareReplication(t.Context(), smallWorkload(t, 1, 3), o)
	if err != nil || len(report.Results) != 8 {
		t.Fatalf("%+v, %v", report, err)
	}
	for _, r := range report.Results {
		if r.Budget == 0 && (r.Planned != 0 || r.Backhaul != 1) || r.Budget > 0 && (r.Planned <= 0 || r.Backhaul <= 1-r.Replayed) || r.Planned > report.Results[4].Planned {
			t.Errorf("%+v, beside %+v", r, report.Results[4])
		}
	}
}

func TestAWorkloadFollowsItsSeedAndKeepsItsSize(t *testing.T) {
	log := smallWorkload(t, 1, 3)
	if !reflect.DeepEqual(log, smallWorkload(t, 1, 3)) || reflect.DeepEqual(log, smallWorkload(t, 2, 3)) {
		t.Error("the seed does not decide the log")
	}
	if n := len(between(log.Requests, time.Minute, time.Minute+4*time.Second)); n < 117 || n > 123 {
		t.Errorf("%d requests in the length of a chunk, from 120 viewers", n)
	}
}

func TestSizesComeFromTwoTimesInARow(t *testing.T) {
	early, late := time.Unix(0, 0), time.Unix(900, 0)
	got := SizesOf([]datasets.Audience{{Time: late, Channel: "golf", Viewers: 5}, {Time: early, Channel: "golf", Viewers: 2}, {Time: early, Channel: "chess", Viewers: 7}}, 1)
	if want := (Sizes{[]string{"chess", "golf"}, []float64{7, 2}, []float64{0, 5}}); !reflect.DeepEqual(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}
