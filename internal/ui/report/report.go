// Package report renders runs as HTML: one self-contained file, or the pages of the live dashboard.
package report

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"
	"sync"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

var (
	//go:embed assets/*.html
	pages embed.FS
	//go:embed assets/style.css
	style string
	//go:embed assets/live.js
	script string
)

// templates are parsed at first use, as most commands render no page.
var templates = sync.OnceValue(func() *template.Template {
	functions := template.FuncMap{
		"style":   func() template.CSS { return template.CSS(style) },
		"script":  func() template.JS { return template.JS(script) },
		"percent": func(share float64) string { return fmt.Sprintf("%.0f%%", 100*share) },
		"join":    strings.Join,
	}
	return template.Must(template.New("").Funcs(functions).ParseFS(pages, "assets/*.html"))
})

// Policy returns the Content-Security-Policy under which the pages work and nothing else does.
func Policy() string {
	digest := sha256.Sum256([]byte(script))
	return strings.Join([]string{
		"default-src 'none'",
		"style-src 'unsafe-inline'",
		"img-src data:",
		"connect-src 'self'",
		"form-action 'self'",
		"frame-ancestors 'none'",
		"script-src 'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'",
	}, "; ")
}

// A frame is what every page has.
type frame struct {
	Title string
	// Served pages have links. Those that are Changing refresh themselves.
	Served, Changing bool
}

type indexPage struct {
	frame
	Runs    []shown.Status
	Workers []shown.Worker
}

// Index writes the dashboard's list of runs and workers.
func Index(w io.Writer, runs []shown.Status, workers []shown.Worker) error {
	page := indexPage{
		frame:   frame{Title: "Runs", Served: true, Changing: true},
		Runs:    runs,
		Workers: workers,
	}
	return templates().ExecuteTemplate(w, "index.html", page)
}

// Login writes the page that asks for the token.
func Login(w io.Writer) error {
	return templates().ExecuteTemplate(w, "login.html", frame{Title: "Token needed"})
}
