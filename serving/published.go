package serving

import (
	"slices"
	"time"

	"github.com/livesteer/livesteer/internal/experiment"
	"github.com/livesteer/livesteer/mpc"
)

// published is all that the routes know of the state. The leader hands it to the other instances as JSON.
// Nothing in it changes once it has been shown.
type published struct {
	Applied uint64 `json:"applied"` // the last entry of the log that it reflects
	Config  string `json:"config"`  // the leader's configuration, as written
	Model   string `json:"model"`   // the id of the leader's bundle

	Decisions *mpc.Decisions `json:"decisions"` // as the controller made them; routes want view.decisions
	Bill      mpc.Bill       `json:"bill"`
	Orders    []order        `json:"orders"`

	Experiment *experiment.Status `json:"experiment,omitempty"` // nil without arms; routes want view.experiment

	Newest   time.Time `json:"newest,omitzero"`   // the newest epoch observed
	Advanced time.Time `json:"advanced,omitzero"` // when its first row was stored, by the wall clock
	Horizon  time.Time `json:"horizon,omitzero"`  // rows before it are no longer kept

	ForecastError *float64 `json:"forecast_error,omitempty"`

	Reloaded    uint64 `json:"reloaded,omitempty"` // the last entry that asked for a reload
	ReloadError string `json:"reload_error,omitempty"`
}

// publishable returns a copy that the machine's later steps leave alone.
func (m *machine) publishable() *published {
	p := m.published
	p.Config, p.Model, p.Orders = m.setup.text, m.setup.bundle.ID(), slices.Clone(m.Orders)
	return &p
}
