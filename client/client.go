// Package client follows a livesteer server's splits, and assigns viewers to CDNs without a request for each.
//
// It keeps the last splits for as long as the server is away, and needs only the standard library.
package client

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"
)

const (
	defaultInterval = 5 * time.Second
	requestTimeout  = 10 * time.Second
	maxAnswer       = 256 << 20
)

// Options adjust a [Client]. The zero value suits a server that needs no token.
type Options struct {
	Token      string        // a bearer token that may read
	HTTPClient *http.Client  // default: http.DefaultClient
	Interval   time.Duration // between the requests of [Client.Run]; default 5 seconds
	OnError    func(error)   // told of each request of [Client.Run] that fails
}

// A Client holds the splits of every group. It is safe for concurrent use.
type Client struct {
	url     string
	options Options
	busy    chan struct{} // held during a refresh, so that a slow old answer cannot replace a newer one
	held    atomic.Pointer[snapshot]
}

type snapshot struct {
	*answer
	etag string
	at   time.Time
}

// New returns a client of the server at a URL such as http://127.0.0.1:8080. It sends no request yet.
func New(server string, options Options) (*Client, error) {
	base, err := url.Parse(server)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, fmt.Errorf("livesteer: %q is not a URL such as http://127.0.0.1:8080", server)
	}
	options.HTTPClient = cmp.Or(options.HTTPClient, http.DefaultClient)
	options.Interval = cmp.Or(max(options.Interval, 0), defaultInterval)
	return &Client{url: base.JoinPath("v1", "decisions").String(), options: options, busy: make(chan struct{}, 1)}, nil
}

// Run refreshes the splits at once and then at every interval, until ctx ends.
func (c *Client) Run(ctx context.Context) {
	ticker := time.NewTicker(c.options.Interval)
	defer ticker.Stop()
	for {
		if err := c.Refresh(ctx); err != nil && ctx.Err() == nil && c.options.OnError != nil {
			c.options.OnError(err)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// Refresh asks the server once, and waits 10 seconds at most. After an error the last splits remain.
func (c *Client) Refresh(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	var err error
	select {
	case c.busy <- struct{}{}:
		defer func() { <-c.busy }()
		err = c.fetch(ctx)
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		return fmt.Errorf("livesteer: reading the splits: %w", err)
	}
	return nil
}

func (c *Client) fetch(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.url, nil)
	if err != nil {
		return err
	}
	if c.options.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.options.Token)
	}
	held := c.held.Load()
	if held != nil && held.etag != "" {
		request.Header.Set("If-None-Match", held.etag)
	}
	response, err := c.options.HTTPClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	switch {
	case err != nil:
		return err
	case response.StatusCode == http.StatusNotModified && held != nil:
		c.held.Store(&snapshot{held.answer, held.etag, time.Now()})
		return nil
	case response.StatusCode != http.StatusOK:
		var problem struct{ Detail string }
		if json.Unmarshal(body, &problem) == nil && problem.Detail != "" {
			return fmt.Errorf("%s: %s", response.Status, problem.Detail)
		}
		return fmt.Errorf("the server answered %s", response.Status)
	}
	fresh, err := parse(body)
	if err != nil {
		return fmt.Errorf("the answer is not a set of decisions: %w", err)
	}
	c.held.Store(&snapshot{fresh, response.Header.Get("ETag"), time.Now()})
	return nil
}

// Updated returns when the server last confirmed the splits, or the zero time if it never has.
func (c *Client) Updated() time.Time {
	if held := c.held.Load(); held != nil {
		return held.at
	}
	return time.Time{}
}
