package api

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"strings"

	"github.com/maltgrid/maltgrid/internal/ui/report"
)

// RequireToken lets through /healthz, and requests that carry the token as a
// bearer token. A link with ?token= leaves a cookie, which is good only for
// reading, so that no other site can make a browser change anything.
func RequireToken(token string, next http.Handler) http.Handler {
	same := func(a, b string) bool {
		x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
		return subtle.ConstantTimeCompare(x[:], y[:]) == 1
	}
	// Browsers send a cookie to every port of a host, so it must not be the token itself, and its name must differ.
	digest := sha256.Sum256([]byte("dashboard " + token))
	pass := &http.Cookie{
		Name: "maltgrid-" + hex.EncodeToString(digest[:3]), Value: hex.EncodeToString(digest[3:]),
		Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		bearer, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		cookie, _ := r.Cookie(pass.Name)
		reading, query := r.Method == http.MethodGet, r.URL.Query()
		isPage := reading && (r.URL.Path == "/" || strings.HasPrefix(r.URL.Path, "/runs/"))
		switch linked := reading && same(query.Get("token"), token); {
		case linked && isPage:
			http.SetCookie(w, pass)
			w.Header().Set("Referrer-Policy", "no-referrer")
			next.ServeHTTP(w, r)
		case linked || r.URL.Path == "/healthz" || same(bearer, token) || reading && cookie != nil && same(cookie.Value, pass.Value):
			next.ServeHTTP(w, r)
		case isPage:
			_ = respondHTML(w, http.StatusUnauthorized, func(page *bytes.Buffer) error { return report.Login(page) })
		default:
			w.Header().Set("WWW-Authenticate", "Bearer")
			_ = respond(w, http.StatusUnauthorized, Error{Message: "unauthorized: the API token is wrong or missing; give the one that serve printed, with --api-token or as a bearer token"})
		}
	})
}
