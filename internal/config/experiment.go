package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/livesteer/livesteer/mpc"
)

const maxArms = 8

// Experiment describes a live comparison of policies. Without arms there is none.
type Experiment struct {
	Arms []Arm  `yaml:"arms"` // the first is the control
	Salt string `yaml:"salt"` // another salt deals the viewers, or the periods, anew
	// SwitchbackFrom is a date. If it is set, arms take turns of a whole billing period instead of sharing the viewers.
	SwitchbackFrom string `yaml:"switchback_from"`
}

// An Arm is a policy and its share of the viewers.
type Arm struct {
	Name      string   `yaml:"name"`
	Policy    string   `yaml:"policy"`     // default: the file's
	QoSTarget *float64 `yaml:"qos_target"` // default: the file's
	Share     *float64 `yaml:"share"`      // default: an equal part of what the others leave
}

// Apply returns cfg as the arm runs it.
func (a Arm) Apply(cfg mpc.Config) mpc.Config {
	cfg.Policy, cfg.QoS.Target = cmp.Or(a.Policy, cfg.Policy), cmp.Or(a.QoSTarget, cfg.QoS.Target)
	return cfg
}

// Shares returns each arm's share.
func (e Experiment) Shares() []float64 {
	left, unset := 1.0, 0.0
	for _, arm := range e.Arms {
		if arm.Share == nil {
			unset++
		} else {
			left -= *arm.Share
		}
	}
	shares := make([]float64, len(e.Arms))
	for i, arm := range e.Arms {
		shares[i] = *cmp.Or(arm.Share, new(left/unset))
	}
	return shares
}

// FirstTurn returns when a switchback begins: with the first whole period that starts on or after its date.
func (e Experiment) FirstTurn(billing mpc.Billing) (time.Time, error) {
	zone, err := time.LoadLocation(billing.Timezone)
	if err != nil {
		return time.Time{}, err
	}
	date, err := time.Parse(time.DateOnly, e.SwitchbackFrom)
	if err != nil || date.Year() < 1970 {
		return time.Time{}, fmt.Errorf("experiment.switchback_from: %q is not a date such as 2026-03-01", e.SwitchbackFrom)
	}
	_, end, err := billing.Bounds(time.Date(date.Year(), date.Month(), date.Day()-1, 12, 0, 0, 0, zone))
	return end, err
}

// plainName is what HLS allows in a pathway's ID. It needs no escaping in a URL, a header or JSON.
var plainName = regexp.MustCompile(`^[A-Za-z0-9._-]{1,64}$`)

func (e Experiment) validate(cfg mpc.Config) error {
	const leastShare, slack = 0.01, 0.002 // three arms of 0.333 will do
	if len(e.Arms) == 0 {
		if e.Salt != "" || e.SwitchbackFrom != "" {
			return errors.New("experiment.arms: missing; list at least 2, or remove the experiment")
		}
		return nil
	}
	if len(e.Arms) < 2 || len(e.Arms) > maxArms {
		return fmt.Errorf("experiment.arms: %d listed; list 2 to %d, the control first", len(e.Arms), maxArms)
	}
	for i, arm := range e.Arms {
		key := fmt.Sprintf("experiment.arms[%d]", i)
		switch {
		case !plainName.MatchString(arm.Name):
			return fmt.Errorf("%s.name: %q must be 1 to 64 letters, digits, dots, hyphens or underscores", key, arm.Name)
		case slices.IndexFunc(e.Arms, func(a Arm) bool { return a.Name == arm.Name }) < i:
			return fmt.Errorf("%s.name: %q is repeated; give each arm its own name", key, arm.Name)
		case arm.Policy != "" && !slices.Contains(mpc.Policies(), arm.Policy):
			return fmt.Errorf("%s.policy: %q is not one of %s", key, arm.Policy, strings.Join(mpc.Policies(), ", "))
		case arm.QoSTarget != nil && (!(*arm.QoSTarget <= 0) || math.IsInf(*arm.QoSTarget, 0)):
			return fmt.Errorf("%s.qos_target: %v can never be met; a target is negative, such as -4.45", key, *arm.QoSTarget)
		case arm.Share != nil && e.SwitchbackFrom != "":
			return fmt.Errorf("%s.share: in a switchback each arm gets all viewers in its turn; remove the share", key)
		case arm.Share != nil && !(*arm.Share >= leastShare && *arm.Share < 1):
			return fmt.Errorf("%s.share: %v must be at least %v and below 1; write 50%% as 0.5", key, *arm.Share, leastShare)
		}
	}
	total := 0.0
	for i, share := range e.Shares() {
		if total += share; share < leastShare-1e-9 {
			return fmt.Errorf("experiment.arms[%d].share: the other arms leave less than %v; lower their shares", i, leastShare)
		}
	}
	if math.Abs(total-1) > slack {
		return fmt.Errorf("experiment.arms: the shares add up to %.4g; they must add up to 1", total)
	}
	if e.SwitchbackFrom != "" {
		_, err := e.FirstTurn(cfg.Billing)
		return err
	}
	return nil
}
