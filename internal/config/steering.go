package config

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/livesteer/livesteer/mpc"
)

// Steering says how splits reach players, load balancers and DNS.
type Steering struct {
	PublicURL  string                 `yaml:"public_url"`  // of this server, as players reach it; default: from each request
	TTL        time.Duration          `yaml:"ttl"`         // between a player's requests
	MoveWithin time.Duration          `yaml:"move_within"` // moves off a CDN are spread over this
	MaxRPS     int                    `yaml:"max_rps"`     // of one instance, above which the TTL grows
	DNSName    string                 `yaml:"dns_name"`    // of the Route 53 records; {group} stands for the group
	DNSTTL     time.Duration          `yaml:"dns_ttl"`
	CDNs       map[string]SteeringCDN `yaml:"cdns"`
}

// A SteeringCDN is how others know a CDN.
type SteeringCDN struct {
	Pathway string `yaml:"pathway"` // in playlists and MPDs; default: the CDN's name
	URL     string `yaml:"url"`     // for HAProxy and Route 53
}

func defaultSteering() Steering {
	return Steering{TTL: 30 * time.Second, MoveWithin: 10 * time.Second, MaxRPS: 20000, DNSTTL: 30 * time.Second}
}

var (
	// plainURL admits nothing that JSON or HAProxy would need escaped.
	plainURL = regexp.MustCompile(`^https?://([A-Za-z0-9_][A-Za-z0-9._-]*|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?(/([A-Za-z0-9._~/-]|%[0-9A-Fa-f]{2})*)?$`)
	dnsName  = regexp.MustCompile(`^(([A-Za-z0-9_-]|\{group\})+\.)+[A-Za-z0-9-]+\.?$`)
)

func (s Steering) validate(cfg mpc.Config) error {
	switch {
	case s.PublicURL != "" && !plainURL.MatchString(s.PublicURL):
		return fmt.Errorf("steering.public_url: %q must be a URL without a query, such as https://steer.example.com", s.PublicURL)
	case s.TTL < time.Second || s.TTL > time.Hour:
		return fmt.Errorf("steering.ttl: %v must be from 1s to 1h", s.TTL)
	case s.MoveWithin < 0 || s.MoveWithin > time.Hour:
		return fmt.Errorf("steering.move_within: %v must be from 0s to 1h", s.MoveWithin)
	case s.MaxRPS < 1:
		return fmt.Errorf("steering.max_rps: %d must be at least 1", s.MaxRPS)
	case s.DNSName != "" && !dnsName.MatchString(s.DNSName):
		return fmt.Errorf(`steering.dns_name: %q must be a domain name, such as "{group}.live.example.com"`, s.DNSName)
	case s.DNSTTL < time.Second || s.DNSTTL > 24*time.Hour:
		return fmt.Errorf("steering.dns_ttl: %v must be from 1s to 24h", s.DNSTTL)
	}
	names := cfg.CDNNames()
	for _, name := range slices.Sorted(maps.Keys(s.CDNs)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("steering.cdns: %q is not one of %s", name, strings.Join(names, ", "))
		}
	}
	owners := map[string]string{}
	for _, name := range names {
		cdn := s.CDNs[name]
		pathway := cmp.Or(cdn.Pathway, name)
		switch {
		case cdn.Pathway != "" && !plainName.MatchString(cdn.Pathway):
			return fmt.Errorf("steering.cdns.%s.pathway: %q must be 1 to 64 letters, digits, dots, hyphens or underscores", name, cdn.Pathway)
		case owners[pathway] != "":
			return fmt.Errorf("steering.cdns: %s and %s both have the pathway %q; give each its own", owners[pathway], name, pathway)
		case cdn.URL != "" && !plainURL.MatchString(cdn.URL):
			return fmt.Errorf("steering.cdns.%s.url: %q must be a URL without a query, such as https://live.example.net", name, cdn.URL)
		case cdn.URL == "" && s.DNSName != "":
			return fmt.Errorf("steering.cdns.%s.url: missing; with dns_name every CDN needs one, or its record would point nowhere", name)
		}
		owners[pathway] = name
	}
	return nil
}
