//go:build unix && integration

package test

import (
	"context"
	"fmt"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/maltgrid/maltgrid/internal/schema/shown"
	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

// openBrowser returns the context of a tab, which is closed when the test ends.
func (l *lab) openBrowser() context.Context {
	l.needs("Chromium", "chromium --version")
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	l.Cleanup(cancel)
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	l.Cleanup(quit)
	ctx, closeTab := chromedp.NewContext(ctx)
	l.Cleanup(closeTab)
	return ctx
}

func TestThePageOfARunningSweepAdvances(t *testing.T) {
	l := newLab(t)
	const sweep = "coordinator sweep --target paced --gamma 1,2 --steps 3 --step-size 0.3 --warmup 10 --draws 200000 --workers 8"
	link := l.start("PACE=1ms " + sweep + " --http 127.0.0.1:0").says("Dashboard: (.*)\n")

	ctx := l.openBrowser()
	var complaints output
	Check(t, chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *log.EventEntryAdded:
			fmt.Fprintln(&complaints, e.Entry.Text, e.Entry.URL)
		case *runtime.EventExceptionThrown:
			fmt.Fprintln(&complaints, e.ExceptionDetails.Text)
		}
	}))

	const progress = `document.querySelector("#progress progress").value`
	Check(t, chromedp.Do(ctx,
		chromedp.Navigate(link),
		chromedp.Click(chromedp.CSS(`a[href="/runs/1"]`)),
		chromedp.WaitVisible(chromedp.CSS(".panel svg")),
	))
	Must(chromedp.Run(ctx, chromedp.Evaluate[float64]("window.first = "+progress)))(t)
	// A reload would lose window.first, so this passes only if the page changes in place.
	l.await("the page to advance", func() bool {
		return Must(chromedp.Run(ctx, chromedp.Evaluate[bool](progress+" > window.first")))(t)
	})
	text := Must(chromedp.Run(ctx, chromedp.Evaluate[string]("document.body.innerText")))(t)
	Says(t, text, "Provisional.", "R-hat", "local-")

	const phoneWidth, phoneHeight = 375, 700
	Check(t, chromedp.Do(ctx, chromedp.EmulateViewport(phoneWidth, phoneHeight)))
	if width := Must(chromedp.Run(ctx, chromedp.Evaluate[int]("document.documentElement.scrollWidth")))(t); width > phoneWidth {
		t.Errorf("the page is %d pixels wide on a phone", width)
	}
	if complaints.String() != "" {
		t.Errorf("the console says:\n%s", &complaints)
	}
}

func TestTheDashboardCancelsAndResumesARun(t *testing.T) {
	l := newLab(t)
	link := l.start("coordinator serve --workers 0 --http 127.0.0.1:0 --listen " + address()).says("Dashboard: (.*)\n")
	l.run("coordinator fit --target gaussian --detach")
	ctx := l.openBrowser()
	Check(t, chromedp.Do(ctx, chromedp.Navigate(link)))
	for _, step := range []struct {
		action string
		leaves shown.State
	}{{"cancel", shown.Cancelled}, {"resume", shown.Running}} {
		// The page is swapped every second, so the button is found and pressed in one step.
		press := fmt.Sprintf(`{ const button = document.querySelector('[data-post$="/1/%s"]'); button?.click(); button !== null }`, step.action)
		l.await("the button", func() bool { return Must(chromedp.Run(ctx, chromedp.Evaluate[bool](press)))(t) })
		l.awaitStatus(step.action, "", func(r *shown.Run) bool { return r.State == step.leaves })
	}
}
