package serving

import (
	"context"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
)

type health struct {
	Status string `json:"status" enum:"ok"`
}

type serverStatus struct {
	Version   string    `json:"version"`
	Leader    bool      `json:"leader" doc:"This instance is the one that decides"`
	Connected bool      `json:"connected" doc:"It can reach its storage"`
	Config    string    `json:"config" doc:"A checksum of the configuration in force"`
	Model     string    `json:"model" doc:"The id of the bundle in force"`
	Policy    string    `json:"policy"`
	Groups    int       `json:"groups"`
	Newest    time.Time `json:"newest,omitzero" doc:"The newest epoch observed"`
	Received  time.Time `json:"received,omitzero" doc:"When its first row arrived"`
	Stale     bool      `json:"stale"`
	Fallback  bool      `json:"fallback"`
}

func init() { extend((*Server).addHealthRoutes) }

func (s *Server) addHealthRoutes() error {
	route(s, scopePublic, huma.Operation{
		OperationID: "get-health", Method: http.MethodGet, Path: "/healthz", Summary: "Tell that the process is alive",
	}, func(context.Context, *struct{}) (*answer[health], error) { return reply(health{"ok"}), nil })

	route(s, scopePublic, huma.Operation{
		OperationID: "get-readiness", Method: http.MethodGet, Path: "/readyz", Summary: "Tell that decisions can be read",
		Description: "Also before the first observation, and while NATS is out of reach: the last decisions are still served.",
	}, func(context.Context, *struct{}) (*answer[health], error) {
		switch {
		case s.now() == nil:
			return nil, huma.Error503ServiceUnavailable(startingDetail)
		case s.draining.Load():
			return nil, huma.Error503ServiceUnavailable(errClosed.Error())
		}
		return reply(health{"ok"}), nil
	})

	route(s, scopeRead, huma.Operation{
		OperationID: "get-status", Method: http.MethodGet, Path: "/v1/status", Summary: "Read this instance's role and what is in force",
	}, func(context.Context, *struct{}) (*answer[serverStatus], error) { return reply(s.status()), nil })
	return nil
}

func (s *Server) status() serverStatus {
	v := s.now()
	return serverStatus{
		Version: s.opts.Version, Leader: s.leading.Load(), Connected: s.store.Connected(),
		Config: checksum(v.Config), Model: v.Model, Policy: v.config.Policy, Groups: len(v.decisions.Groups),
		Newest: v.Newest, Received: v.Advanced, Stale: v.stale, Fallback: v.fallback,
	}
}
