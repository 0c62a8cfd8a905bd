package serving_test

import (
	"context"
	"log"
	"os"
	"os/signal"

	"github.com/livesteer/livesteer/serving"
)

// This runs a server inside another program, on the files that `livesteer demo --out demo` writes.
func Example() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	opts := serving.Options{
		Config: "demo/config.yaml", Model: "demo/model", Data: "demo/data",
		AdminToken: serving.Token{Value: os.Getenv("ADMIN_TOKEN")},
	}
	listener, err := serving.Listen("127.0.0.1:8080", opts)
	if err != nil {
		log.Fatal(err)
	}
	server, err := serving.Open(ctx, opts)
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	if err := server.Serve(ctx, listener); err != nil {
		log.Print(err)
	}
}
