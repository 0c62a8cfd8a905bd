package serving

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humaecho"
	"github.com/labstack/echo/v4"
)

const (
	bearerScheme = "bearer"
	openAPIPath  = "/openapi"
)

var extensions []func(*Server) error

// extend adds routes to every server; each file of routes calls it from init. They are added after the store is open.
func extend(addRoutes func(*Server) error) { extensions = append(extensions, addRoutes) }

func (s *Server) addRoutes() error {
	s.echo = echo.New()
	s.echo.HTTPErrorHandler = s.handleEchoError
	s.echo.Use(s.instrument, unescapeParams)

	cfg := huma.DefaultConfig("livesteer", s.opts.Version)
	cfg.Info.Description = "Splits the new viewers of a live-video platform among its CDNs. Errors are RFC 9457 problem documents."
	cfg.OpenAPIPath = openAPIPath
	cfg.DocsPath, cfg.SchemasPath = "", "" // the documentation page would load scripts from elsewhere
	cfg.CreateHooks = nil                  // no $schema links in answers
	cfg.Components.SecuritySchemes = map[string]*huma.SecurityScheme{bearerScheme: {
		Type: "http", Scheme: "bearer", Description: "A read, write or admin token; each grants what those before it do. Not needed if none is configured.",
	}}
	cfg.OnAddOperation = append(cfg.OnAddOperation, describeProblems)
	s.api = humaecho.NewV4(s.echo, cfg)

	for _, addRoutes := range extensions {
		if err := addRoutes(s); err != nil {
			return err
		}
	}
	return nil
}

// answer is a handler's output when that is only a JSON body.
type answer[T any] struct{ Body T }

func reply[T any](body T) *answer[T] { return &answer[T]{body} }

// route adds an operation that needs a token of the given scope.
func route[I, O any](s *Server, needs scope, op huma.Operation, handler func(context.Context, *I) (*O, error)) {
	if needs != scopePublic {
		op.Security = []map[string][]string{{bearerScheme: {needs.String()}}}
		op.Middlewares = append(huma.Middlewares{s.guard(needs)}, op.Middlewares...)
	}
	huma.Register(s.api, op, handler)
}

type fastRoute struct {
	prefix  string
	handler http.Handler
}

// fast serves every path with that prefix ahead of the router: no token, no metrics, no log, and also before the
// server is ready.
func (s *Server) fast(prefix string, handler http.HandlerFunc) {
	s.fastRoutes = append(s.fastRoutes, fastRoute{prefix, handler})
}

// ServeHTTP answers every route.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	for _, route := range s.fastRoutes {
		if strings.HasPrefix(r.URL.Path, route.prefix) {
			route.handler.ServeHTTP(w, r)
			return
		}
	}
	if s.now() == nil && !worksWhileStarting(r.URL.Path) {
		writeProblem(w, http.StatusServiceUnavailable, startingDetail)
		return
	}
	s.echo.ServeHTTP(w, r)
}

func worksWhileStarting(path string) bool {
	return path == "/healthz" || path == "/readyz" || path == "/metrics" || path == openAPIPath+".json"
}

// instrument counts and logs a request, and turns a panic into a 500.
func (s *Server) instrument(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		began, r := time.Now(), c.Request()
		c.Response().Header().Set("X-Content-Type-Options", "nosniff")
		defer func() {
			if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // net/http compares it so too
				panic(cause)
			} else if cause != nil {
				s.log.Error("a route failed", "route", c.Path(), "error", cause, "stack", string(debug.Stack()))
				c.Error(fmt.Errorf("panic: %v", cause))
			}
			// Only a route's pattern is recorded: paths and queries hold viewers' ids, and would make labels without end.
			status, took, pattern := c.Response().Status, time.Since(began), r.Method+" "+c.Path()
			if c.Path() == "" || status == http.StatusMethodNotAllowed {
				pattern = "unknown"
			}
			s.metrics.requests.WithLabelValues(pattern, strconv.Itoa(status)).Inc()
			s.metrics.latency.WithLabelValues(pattern).Observe(took.Seconds())
			s.log.Debug("request", "route", pattern, "status", status, "took", took, "from", r.RemoteAddr)
		}()
		c.Response().Before(func() { adviseRetry(c.Response().Header(), c.Response().Status) })
		if err := next(c); err != nil {
			c.Error(err)
		}
		return nil
	}
}

// unescapeParams makes up for echo, which leaves parameters escaped when a path holds something like %2F.
func unescapeParams(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if c.Request().URL.RawPath != "" {
			values := c.ParamValues()
			for i, value := range values {
				if plain, err := url.PathUnescape(value); err == nil {
					values[i] = plain
				}
			}
		}
		return next(c)
	}
}
