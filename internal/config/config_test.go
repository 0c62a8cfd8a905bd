package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

const twoCDNs = `cdns:
  - {name: alpha, billing: p95, tiers: [{up_to: 100, price: 1}, {price: 0.5}]}
  - {name: beta, billing: volume, tiers: [{price: 0.02}]}
`

func TestOnlyCDNsAreRequired(t *testing.T) {
	f, err := Parse([]byte(twoCDNs + "qos: {weights: {stall_rate: 3}}\n"))
	if err != nil {
		t.Fatal(err)
	}
	w := f.QoS.Weights
	if f.Epoch != time.Minute || f.Policy != "budget" || f.Billing.Period != "month" || f.QoS.Target != nil || w.Startup != 5 || w.StallRate != 3 {
		t.Errorf("defaults are lost: %+v", f.Config)
	}
}

func TestEncodingsReadTheSame(t *testing.T) {
	want, err := Parse([]byte(twoCDNs))
	if err != nil {
		t.Fatal(err)
	}
	crlf := strings.ReplaceAll(twoCDNs, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range map[string]string{"bom": "\ufeff" + twoCDNs, "crlf": crlf, "utf16": wide, "markers": "---\n" + twoCDNs + "---\n"} {
		path := filepath.Join(t.TempDir(), "config.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got, err := Load(path); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	third := func(keys string) string { return twoCDNs + "  - {name: gamma, " + keys + "}\n" }
	const flat = "billing: peak, tiers: [{price: 1}]"
	for text, want := range map[string]string{
		"":                                    "the file is empty",
		"cdns: [":                             "not valid YAML",
		"policy: topk":                        "cdns: 0 are listed",
		twoCDNs + "polcy: topk":               `line 4: unknown key "polcy"`,
		twoCDNs + "policy: best":              `policy: "best" is not one of`,
		twoCDNs + "epoch: 60":                 `line 4: expected a duration such as 1m or 30s, found "60"`,
		twoCDNs + "epoch: 7m":                 "divides an hour",
		twoCDNs + "qos: {target: 4.4}":        "a target is negative",
		twoCDNs + "qos: {target: .nan}":       "qos.target",
		twoCDNs + "billing: {period: year}":   `billing.period: "year"`,
		twoCDNs + "billing: {timezone: Mars}": `billing.timezone: "Mars"`,
		twoCDNs + "---\npolicy: topk":         "second YAML document",

		twoCDNs + "  - {name: beta, " + flat + "}":                                              `cdns[2].name: "beta" is repeated`,
		third("billing: peak, tiers: [{up_to: 9, price: 1}, {up_to: 5, price: 1}, {price: 1}]"): "(gamma): tiers[1].up_to: 5 is not above 9",
		third("billing: peak, tiers: [{up_to: 9, price: 1}]"):                                   "the last tier must have no limit",
		third("billing: peak, tiers: [{up_to: 9}, {price: 1}]"):                                 "(gamma): tiers[0].price: missing",
		third("billing: peak, tiers: [{price: 0,9}]"):                                           `unknown key "9"`,
		third("billing: flat, tiers: [{price: 1}]"):                                             `billing: "flat"`,
		third(flat + ", overhead: 0.1"):                                                         "write 1.1",
		third(flat + ", min_share: 0.6, max_share: 0.5"):                                        "(gamma): max_share",
		third(flat+", min_share: 0.6") + "  - {name: delta, min_share: 0.5, " + flat + "}":      "min_share adds up to 1.1 (gamma 0.6, delta 0.5)",
		third(flat+", max_share: 0.5") + "groups: [{name: asia, cdns: [gamma]}]":                "groups[0] (asia): no split is possible",
		twoCDNs + "groups: [{name: asia, cdns: [omega]}]":                                       `CDN "omega" is not one of alpha, beta`,
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\ngot  %v\nwant %s", text, err, want)
		}
	}
}
