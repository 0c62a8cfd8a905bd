package serving

import (
	"bytes"
	"embed"
	"io/fs"
	"net/http"
	"path"

	"github.com/labstack/echo/v4"
)

//go:embed dashboard
var dashboardFiles embed.FS

// The page may load nothing but its own files, and run no script that is written into it.
const dashboardPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// The system's own table of types is not used, because on Windows it may call scripts plain text.
var dashboardTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

func init() { extend((*Server).addDashboardFiles) }

// addDashboardFiles needs no token: the files hold no data.
func (s *Server) addDashboardFiles() error {
	return fs.WalkDir(dashboardFiles, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := dashboardFiles.ReadFile(name)
		at := "/" + name
		if entry.Name() == "index.html" {
			at = "/"
			if s.opts.hasTokens() { // so that the page asks for one before it is refused
				data = bytes.Replace(data, []byte("<body>"), []byte("<body data-locked>"), 1)
			}
		}
		s.echo.Match([]string{http.MethodGet, http.MethodHead}, at, func(c echo.Context) error {
			c.Response().Header().Set("Content-Security-Policy", dashboardPolicy)
			c.Response().Header().Set("Cache-Control", "no-cache")
			return c.Blob(http.StatusOK, dashboardTypes[path.Ext(name)], data)
		})
		return err
	})
}
