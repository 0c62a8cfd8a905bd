package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
)

// checkOutput refuses, before a long run, a result file that could not be written or would replace an input.
func checkOutput(flag, path string, inputs ...string) error {
	if path == "" {
		return nil
	}
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
		return fmt.Errorf("%s: cannot write %s: there is no folder %s", flag, path, filepath.Dir(path))
	}
	existing, _ := os.Stat(path) // nil if it is new
	if existing == nil {
		return nil
	}
	if existing.IsDir() {
		return fmt.Errorf("%s: %s is a folder; name a file", flag, path)
	}
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(existing, info) {
			return usagef("%s: %s is also an input; name another file", flag, path)
		}
	}
	return nil
}

// printIndented prints a result as JSON that people can read too.
func printIndented(w io.Writer, result any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}
