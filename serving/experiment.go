package serving

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/livesteer/livesteer/internal/experiment"
)

func init() { extend((*Server).addExperimentRoutes) }

func (s *Server) addExperimentRoutes() error {
	route(s, scopeRead, huma.Operation{
		OperationID: "get-experiment", Method: http.MethodGet, Path: "/v1/experiment",
		Summary:     "Compare the arms of the live experiment",
		Description: "Each arm's QoS and bill, with 95% intervals and a check for sample-ratio mismatch. 404 if no experiment is configured.",
	}, func(context.Context, *struct{}) (*answer[experiment.Report], error) {
		status := s.now().experiment
		if status == nil {
			return nil, huma.Error404NotFound(experiment.ErrNoArms.Error())
		}
		return reply(status.Report), nil
	})
	return nil
}
