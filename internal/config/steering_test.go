package config

import "testing"

func TestWrongSteeringIsNamed(t *testing.T) {
	expectRefusals(t, "steering", map[string]string{
		"public_url: steer.example.com":               "steering.public_url",
		`public_url: 'https://a.example/"'`:           "steering.public_url",
		"ttl: 0s":                                     "steering.ttl",
		"move_within: -1s":                            "steering.move_within",
		"max_rps: 0":                                  "steering.max_rps",
		"dns_ttl: 1ms":                                "steering.dns_ttl",
		"dns_name: 'a b.example'":                     "steering.dns_name",
		"dns_name: '{group}.example.com'":             "steering.cdns.alpha.url: missing",
		"cdns: {gamma: {pathway: c}}":                 `"gamma" is not one of alpha, beta`,
		"cdns: {alpha: {pathway: beta}}":              "both have the pathway",
		"cdns: {alpha: {pathway: 'a,b'}}":             "steering.cdns.alpha.pathway",
		`cdns: {alpha: {url: "https://a/' x"}}`:       "steering.cdns.alpha.url",
		`cdns: {alpha: {url: "https://a.example\n"}}`: "steering.cdns.alpha.url",
	})
}
