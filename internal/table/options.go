package table

import (
	"io"
	"time"
)

// Options settles what a file cannot tell by itself. The zero value reads an unambiguous file.
type Options struct {
	Columns  map[string]string // a field's name to the file's name for it
	Location *time.Location    // of times without a zone; nil is UTC
	Warn     func(string)
	Progress io.Writer
}
