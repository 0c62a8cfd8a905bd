package mpc

import "time"

// Telemetry says how rows arrive.
type Telemetry struct {
	// Delay is how long after its epoch ends a row arrives. If it is nil, it is measured: see [Controller.Received].
	Delay *time.Duration `yaml:"delay"`

	// A row's Mbps cannot be true above these: see [Config.Screen]. Without the first, it is 200 or 20 times
	// Config.MbpsPerViewer, whichever is more. Without the second, a row that counts no viewers is believed.
	MaxMbpsPerViewer float64 `yaml:"max_mbps_per_viewer"`
	MaxMbps          float64 `yaml:"max_mbps"`

	// These are for a server that hears players' CMCD reports. The controller does not read them.
	CMCD                  bool     `yaml:"cmcd"`
	Signed                bool     `yaml:"signed"`  // reports need a URL from the assignments route
	Proxies               []string `yaml:"proxies"` // addresses and networks whose X-Forwarded-For is believed
	MaxBodyKB             int      `yaml:"max_body_kb"`
	MaxSessions           int      `yaml:"max_sessions"`
	MaxSessionsPerAddress int      `yaml:"max_sessions_per_address"`
	MaxGroups             int      `yaml:"max_groups"` // with this many known, unsigned reports add no other
}
