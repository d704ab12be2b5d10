//go:build unix && integration

package test

import (
	"context"
	"fmt"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	. "github.com/maltgrid/maltgrid/internal/support/fixture"
)

func TestThePageOfARunningSweepAdvances(t *testing.T) {
	l := newLab(t)
	l.needs("Chromium", "chromium --version")
	const sweep = "coordinator sweep --target paced --gamma 1,2 --steps 3 --step-size 0.3 --warmup 10 --draws 200000 --workers 8"
	link := l.start("PACE=1ms " + sweep + " --http 127.0.0.1:0").says("Dashboard: (.*)\n")

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath("chromium"), chromedp.NoSandbox)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	defer quit()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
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
	if complaints.String() != "" {
		t.Errorf("the console says:\n%s", &complaints)
	}
}
