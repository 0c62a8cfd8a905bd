package client_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/livesteer/livesteer/client"
)

const decisions = `{
	"groups": [{"group": "europe", "split": {"alpha": 0.7, "beta": 0.3, "gamma": 0}, "order": ["alpha", "gamma", "beta"]}],
	"default": {"split": {"alpha": 0.5, "beta": 0.25, "gamma": 0.25}, "order": ["alpha", "beta", "gamma"]}
}`

func Example() {
	// This stands in for `livesteer serve`.
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, decisions) }))

	steer, err := client.New(server.URL, client.Options{})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	if err := steer.Refresh(ctx); err != nil {
		log.Fatal(err)
	}
	go steer.Run(ctx)

	server.Close() // the last splits stay in force

	split, _ := steer.Split("europe")
	fmt.Println(split)
	if a, ok := steer.Assign("europe", "viewer-42"); ok {
		fmt.Println(a.CDN, "then", a.Fallbacks)
	}
	// Output:
	// map[alpha:0.7 beta:0.3 gamma:0]
	// beta then [alpha gamma]
}
