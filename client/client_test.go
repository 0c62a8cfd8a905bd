package client_test

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/livesteer/livesteer/client"
)

// connect returns a client, and a way to change what its server does.
func connect(t *testing.T, options client.Options) (*client.Client, func(http.HandlerFunc)) {
	var current atomic.Pointer[http.HandlerFunc]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (*current.Load())(w, r) }))
	t.Cleanup(server.Close)
	c, err := client.New(server.URL+"/steer/", options)
	if err != nil {
		t.Fatal(err)
	}
	return c, func(h http.HandlerFunc) { current.Store(&h) }
}

func reply(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("ETag", `"one"`)
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestKeepsTheLastSplitThroughEveryFailure(t *testing.T) {
	c, serve := connect(t, client.Options{})
	if _, ok := c.Assign("europe", "v"); ok || !c.Updated().IsZero() {
		t.Error("there is an assignment before any answer")
	}
	serve(reply(200, decisions))
	if err := c.Refresh(t.Context()); err != nil {
		t.Fatal(err)
	}
	updated := c.Updated()
	for want, failure := range map[string]http.HandlerFunc{
		"401 Unauthorized: no token": reply(401, `{"detail": "no token"}`),
		"502 Bad Gateway":            reply(502, "<html>"),
		"invalid character":          reply(200, "<html>"),
		"unexpected end":             reply(200, decisions[:80]),
		"a decision is missing":      reply(200, `{"groups": [null]}`),
		"sum to 0":                   reply(200, `{"default": {"split": {"alpha": 0}}}`),
		"EOF":                        func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		serve(failure)
		if err := c.Refresh(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
		if split, _ := c.Split("europe"); split["alpha"] != 0.7 || !c.Updated().Equal(updated) {
			t.Errorf("after %q the split is %v, of %v", want, split, c.Updated())
		}
	}
	if split, _ := c.Split("mars"); split["alpha"] != 0.5 {
		t.Errorf("an unknown group has %v", split)
	}
}

func TestRunSendsTokenAndETagAndReportsErrors(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	var failure error
	c, serve := connect(t, client.Options{Token: "secret", Interval: time.Millisecond, OnError: func(err error) { failure = err; stop() }})
	var requests atomic.Int32
	serve(func(w http.ResponseWriter, r *http.Request) {
		switch n := requests.Add(1); {
		case r.URL.Path != "/steer/v1/decisions" || r.Header.Get("Authorization") != "Bearer secret":
			w.WriteHeader(http.StatusForbidden)
		case n == 1:
			reply(200, decisions)(w, r)
		case n < 4 && r.Header.Get("If-None-Match") == `"one"`:
			w.WriteHeader(http.StatusNotModified)
		default:
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	c.Run(ctx)
	if _, ok := c.Split("europe"); !ok || requests.Load() != 4 || !strings.Contains(failure.Error(), "503") {
		t.Errorf("after %d requests: split %v, error %v", requests.Load(), ok, failure)
	}
}

func TestRefusesWhatIsNoURL(t *testing.T) {
	for _, server := range []string{"", "localhost:8080", "ftp://host", "http://"} {
		if _, err := client.New(server, client.Options{}); err == nil {
			t.Errorf("%q was accepted", server)
		}
	}
}
