package config

import (
	"slices"
	"strings"
	"testing"
)

const twoContracts = `cdns:
  - {name: alpha, billing: peak, tiers: [{price: 1}]}
  - {name: beta, billing: peak, tiers: [{price: 1}]}
`

func expectRefusals(t *testing.T, section string, cases map[string]string) {
	t.Helper()
	for keys, want := range cases {
		if _, err := Parse([]byte(twoContracts + section + ": {" + keys + "}")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", keys, err, want)
		}
	}
}

func TestArmsShareWhatIsLeft(t *testing.T) {
	f, err := Parse([]byte(twoContracts + "experiment: {arms: [{name: a}, {name: b, share: 0.5, policy: topk, qos_target: -3}, {name: c}]}"))
	if err != nil {
		t.Fatal(err)
	}
	if got := f.Experiment.Shares(); !slices.Equal(got, []float64{0.25, 0.5, 0.25}) {
		t.Errorf("shares %v", got)
	}
	a, b := f.Experiment.Arms[0].Apply(f.Config), f.Experiment.Arms[1].Apply(f.Config)
	if a.Policy != "budget" || a.QoS.Target != nil || b.Policy != "topk" || *b.QoS.Target != -3 {
		t.Errorf("arms run %+v and %+v", a, b)
	}
}

func TestWrongExperimentsAreNamed(t *testing.T) {
	expectRefusals(t, "experiment", map[string]string{
		"salt: x":                                                               "experiment.arms: missing",
		"arms: [{name: a}]":                                                     "1 listed",
		"arms: [{name: a}, {name: a}]":                                          `arms[1].name: "a" is repeated`,
		`arms: [{name: a}, {name: 'b"'}]`:                                       "arms[1].name",
		"arms: [{name: a, policy: best}, {name: b}]":                            "arms[0].policy",
		"arms: [{name: a, qos_target: 4}, {name: b}]":                           "arms[0].qos_target",
		"arms: [{name: a, share: 50}, {name: b}]":                               "write 50% as 0.5",
		"arms: [{name: a, share: 0}, {name: b}]":                                "arms[0].share",
		"arms: [{name: a, share: .nan}, {name: b}]":                             "arms[0].share",
		"arms: [{name: a, share: 0.999}, {name: b}]":                            "arms[1].share: the other arms leave less",
		"arms: [{name: a, share: 0.5}, {name: b, share: 0.4}]":                  "add up to 0.9",
		"arms: [{name: a}, {name: b}], switchback_from: 01/02/2026":             "not a date",
		"arms: [{name: a, share: 0.5}, {name: b}], switchback_from: 2026-03-01": "remove the share",
	})
}
