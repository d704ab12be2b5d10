package api

import (
	"context"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/maltgrid/maltgrid/internal/analysis/crossval"
	"github.com/maltgrid/maltgrid/internal/analysis/fitted"
	"github.com/maltgrid/maltgrid/internal/models/kind"
	"github.com/maltgrid/maltgrid/internal/schema/shown"
)

func probabilityList(probabilities []float64) string {
	var texts []string
	for _, p := range probabilities {
		texts = append(texts, strconv.FormatFloat(p, 'g', -1, 64))
	}
	return strings.Join(texts, ",")
}

// postWithData sends a data file in a form, or no body if it is nil.
func postWithData[T document](ctx context.Context, c *Client, path string, query url.Values, data *fitted.NewData) (T, error) {
	r := request{method: http.MethodPost, path: path, query: query}
	if data == nil {
		return exchange[T](ctx, c, r)
	}
	query.Set("name", data.Name)
	query.Set("decimal", data.Decimal)
	if data.NA != nil {
		query.Set("na", data.NA.String())
	}
	return upload[T](ctx, c, r, func(form *multipart.Writer) error {
		return writeFiles(form, map[string]io.Reader{kind.DataFlag: data})
	})
}

// Predict answers a question from a cell's draws. A nil cell means the best.
func (c *Client) Predict(ctx context.Context, id string, cell *int, q fitted.Question) (*shown.Predictions, error) {
	query := cellQuery(cell)
	query.Set("type", string(q.Type))
	query.Set("probs", probabilityList(q.Probabilities))
	query.Set("population", strconv.FormatBool(q.Population))
	query["without"] = q.Without
	all, err := postWithData[*shown.Predictions](ctx, c, runPath(id)+"/predict", query, q.Data)
	if err == nil && (q.Population || len(q.Without) > 0) && all.WithoutGroupings == nil {
		return nil, errors.New("the server is of an earlier release, which cannot leave out group-level effects: upgrade it")
	}
	return all, err
}

// LOO cross-validates a cell's draws by importance sampling.
func (c *Client) LOO(ctx context.Context, id string, cell *int) (*shown.LOO, error) {
	return exchange[*shown.LOO](ctx, c, request{method: http.MethodGet, path: runPath(id) + "/loo", query: cellQuery(cell)})
}

// SubmitFolds starts a cross-validation of a fit.
func (c *Client) SubmitFolds(ctx context.Context, id string, split crossval.Split) (shown.Status, error) {
	query := url.Values{"folds": {strconv.Itoa(split.Folds)}, "by": {split.By}}
	return postWithData[shown.Status](ctx, c, runPath(id)+"/kfold", query, split.Data)
}

// KFold returns the result of a cross-validation that has finished.
func (c *Client) KFold(ctx context.Context, id string) (*shown.KFold, error) {
	return exchange[*shown.KFold](ctx, c, request{method: http.MethodGet, path: runPath(id) + "/kfold"})
}

// Compare ranks runs by how well they predict.
func (c *Client) Compare(ctx context.Context, ids []string) (*shown.Comparison, error) {
	return exchange[*shown.Comparison](ctx, c, request{method: http.MethodGet, path: comparePath, query: url.Values{"run": ids}})
}
