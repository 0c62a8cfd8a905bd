package serving

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
)

var errBadReload = errors.New("nothing was reloaded")

func init() { extend((*Server).addReloadRoute) }

func (s *Server) addReloadRoute() error {
	route(s, scopeAdmin, huma.Operation{
		OperationID: "reload", Method: http.MethodPost, Path: "/v1/reload",
		Summary:     "Read the configuration, model, tokens and certificate again",
		Description: "If any is bad, the old ones stay in force and the answer names the fault. In a cluster every instance reads its own files.",
	}, func(ctx context.Context, _ *struct{}) (*answer[serverStatus], error) {
		if err := s.Reload(ctx); errors.Is(err, errBadReload) {
			return nil, huma.Error422UnprocessableEntity(err.Error())
		} else if err != nil {
			return nil, s.unavailable(err)
		}
		return reply(s.status()), nil
	})
	return nil
}

// Reload reads the configuration, model, tokens and certificate again, and returns once the decisions follow from
// them. If any is bad, the old ones stay in force. The period's bill is kept, and priced by the new contracts.
func (s *Server) Reload(ctx context.Context) (err error) {
	defer func() {
		if err != nil {
			s.metrics.reloadFailed.Set(1)
			s.log.Error("reload failed", "error", err)
		} else {
			s.metrics.reloadFailed.Set(0)
		}
	}()
	if err := s.WaitReady(ctx); err != nil {
		return err
	}
	if _, err = s.reread(); err == nil {
		err = s.loadSecrets()
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errBadReload, err)
	}
	// The leader may be another instance, and must change over between two entries.
	seq, err := s.append(ctx, kindReload, []byte("{}"))
	if err != nil {
		return err
	}
	v, err := s.await(ctx, seq)
	if err == nil && v.ReloadError != "" {
		err = fmt.Errorf("%w: %s", errBadReload, v.ReloadError)
	}
	return err
}

// reloadHere keeps a follower's files as fresh as the leader's, for the day it takes over.
func (s *Server) reloadHere() {
	files, err := s.reread()
	if err == nil {
		err = s.loadSecrets()
	}
	if err != nil {
		s.metrics.reloadFailed.Set(1)
		s.log.Error("reload failed on this instance", "error", err)
		return
	}
	s.metrics.reloadFailed.Set(0)
	s.setup.Store(files)
}

// reload applies a reload entry. Bad files are an outcome to publish, not an error to try again.
func (l *leader) reload(ctx context.Context, seq uint64) error {
	files, err := l.reread()
	if err == nil {
		err = l.loadSecrets()
	}
	if err == nil && files.fingerprint() != l.machine.setup.fingerprint() {
		err = l.changeOver(ctx, files)
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	l.machine.Applied, l.machine.Reloaded, l.machine.ReloadError = seq, seq, ""
	if err != nil {
		l.machine.ReloadError = err.Error()
	} else {
		l.log.Info("reloaded", "config", checksum(files.text), "model", files.bundle.ID())
	}
	l.save(ctx) // the old files are gone, so the entries before this one could not be replayed exactly
	return nil
}

func (l *leader) changeOver(ctx context.Context, files *setup) error {
	state, err := l.machine.checkpoint()
	if err != nil {
		return err
	}
	next, _, err := l.restore(files, state)
	if err != nil {
		l.log.Info("rebuilding from the log for the new files", "reason", err)
		if next, err = l.rebuild(ctx, files, l.machine.Applied); err != nil {
			return err
		}
	}
	l.machine = next
	l.setup.Store(files)
	return nil
}
