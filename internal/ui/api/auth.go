package api

import (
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
	return &tokenCheck{token: token, cookie: dashboardCookie(token), next: next}
}

type tokenCheck struct {
	token  string
	cookie *http.Cookie
	next   http.Handler
}

// dashboardCookie derives the cookie from the token. Browsers send a cookie to every
// port of a host, so it must not be the token itself, and its name must differ between coordinators.
func dashboardCookie(token string) *http.Cookie {
	const nameBytes = 3 // enough to tell apart the coordinators of one host
	digest := sha256.Sum256([]byte("dashboard " + token))
	return &http.Cookie{
		Name:     "maltgrid-" + hex.EncodeToString(digest[:nameBytes]),
		Value:    hex.EncodeToString(digest[nameBytes:]),
		Path:     "/",
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode,
	}
}

func (c *tokenCheck) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !c.admits(r) {
		turnAway(w, r)
		return
	}
	if asksForPage(r) && c.hasTokenInLink(r) {
		http.SetCookie(w, c.cookie)
		w.Header().Set("Referrer-Policy", "no-referrer") // the page's address holds the token
	}
	c.next.ServeHTTP(w, r)
}

func (c *tokenCheck) admits(r *http.Request) bool {
	if r.URL.Path == healthPath || c.hasBearerToken(r) {
		return true
	}
	return r.Method == http.MethodGet && (c.hasTokenInLink(r) || c.hasCookie(r))
}

func (c *tokenCheck) hasBearerToken(r *http.Request) bool {
	return sameSecret(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), c.token)
}

func (c *tokenCheck) hasTokenInLink(r *http.Request) bool {
	return sameSecret(r.URL.Query().Get("token"), c.token)
}

func (c *tokenCheck) hasCookie(r *http.Request) bool {
	cookie, err := r.Cookie(c.cookie.Name)
	return err == nil && sameSecret(cookie.Value, c.cookie.Value)
}

// sameSecret compares digests, so that the time it takes tells nothing of the secret, not even its length.
func sameSecret(given, secret string) bool {
	givenDigest := sha256.Sum256([]byte(given))
	secretDigest := sha256.Sum256([]byte(secret))
	return subtle.ConstantTimeCompare(givenDigest[:], secretDigest[:]) == 1
}

// asksForPage reports whether a request is for a page of the dashboard.
func asksForPage(r *http.Request) bool {
	return r.Method == http.MethodGet && (r.URL.Path == "/" || strings.HasPrefix(r.URL.Path, "/runs/"))
}

// turnAway asks a person for the token with a form, and a program with an error.
func turnAway(w http.ResponseWriter, r *http.Request) {
	if asksForPage(r) {
		_ = respondHTML(w, http.StatusUnauthorized, report.Login) // a page with no data always renders
		return
	}
	w.Header().Set("WWW-Authenticate", "Bearer")
	respondError(w, errUnauthorized)
}
