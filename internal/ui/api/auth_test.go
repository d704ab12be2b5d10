package api

import (
	"net/http"
	"strings"
	"testing"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// guarded answers 204 to whatever gets past the token check.
func guarded(token string) http.Handler {
	return RequireToken(token, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusNoContent)
	}))
}

// followLink returns the cookie that a coordinator's link leaves.
func followLink(t *testing.T, token string) *http.Cookie {
	response := record(guarded(token), withoutToken(newRequest("GET /?token="+token, "")))
	equal(t, "the referrer policy", response.Header().Get("Referrer-Policy"), "no-referrer")
	return Must(http.ParseSetCookie(response.Header().Get("Set-Cookie")))(t)
}

func TestWhatGetsPastTheTokenCheck(t *testing.T) {
	cookie := followLink(t, testToken)
	forged := &http.Cookie{Name: cookie.Name, Value: testToken}
	for _, c := range []struct {
		line, bearer string
		cookie       *http.Cookie
		admitted     bool
	}{
		{line: "GET /healthz", admitted: true},
		{line: "GET /metrics"},
		{line: "GET /api/v1/runs"},
		{line: "GET /api/v1/runs", bearer: "wrong"},
		{line: "GET /api/v1/runs", bearer: testToken[1:]},
		{line: "GET /api/v1/runs", bearer: cookie.Value},
		{line: "GET /api/v1/runs", bearer: testToken, admitted: true},
		{line: "POST /api/v1/runs", bearer: testToken, admitted: true},
		{line: "GET /api/v1/runs?token=wrong"},
		{line: "GET /api/v1/runs?token=" + testToken, admitted: true},
		{line: "POST /api/v1/runs?token=" + testToken},
		{line: "GET /api/v1/runs", cookie: cookie, admitted: true},
		{line: "GET /runs/1", cookie: cookie, admitted: true},
		{line: "GET /runs/1", cookie: forged},
		{line: "GET /runs/1", cookie: followLink(t, "another")},
		{line: "DELETE /api/v1/runs/1", cookie: cookie},
	} {
		request := withoutToken(newRequest(c.line, ""))
		if c.bearer != "" {
			request.Header.Set("Authorization", "Bearer "+c.bearer)
		}
		if c.cookie != nil {
			request.AddCookie(c.cookie)
		}
		want := http.StatusUnauthorized
		if c.admitted {
			want = http.StatusNoContent
		}
		response := record(guarded(testToken), request)
		if response.Code != want || response.Header().Get("Set-Cookie") != "" {
			t.Errorf("%+v: got %d with %v, want %d and no new cookie", c, response.Code, response.Header(), want)
		}
	}
}

func TestTheCookieKeepsTheTokenSecret(t *testing.T) {
	cookie := followLink(t, testToken)
	if strings.Contains(cookie.String(), testToken) || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("the cookie is %s", cookie)
	}
	if other := followLink(t, "another"); other.Name == cookie.Name {
		t.Errorf("two coordinators both call their cookie %s", cookie.Name)
	}
}

func TestAPageAsksForTheToken(t *testing.T) {
	response := record(guarded(testToken), withoutToken(newRequest("GET /runs/1?token=wrong", "")))
	equal(t, "the status", response.Code, http.StatusUnauthorized)
	Says(t, response.Body.String(), `<input type="password" name="token"`)
}
