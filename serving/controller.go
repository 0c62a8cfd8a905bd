package serving

import "github.com/livesteer/livesteer/mpc"

// controller is what the log drives.
type controller = mpc.Controller

func newController(s *setup) (*controller, error) { return mpc.New(s.config.Config, s.bundle) }

func restoreController(s *setup, state []byte) (*controller, error) {
	return mpc.Restore(s.config.Config, s.bundle, state)
}
