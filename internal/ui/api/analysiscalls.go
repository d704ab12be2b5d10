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
	return sendWithData(path, query, data, func(r request) (T, error) { return exchange[T](ctx, c, r) })
}

// sendWithData calls send with such a request.
func sendWithData[T any](path string, query url.Values, data *fitted.NewData, send func(request) (T, error)) (T, error) {
	r := request{method: http.MethodPost, path: path, query: query}
	if data == nil {
		return send(r)
	}
	query.Set("name", data.Name)
	query.Set("decimal", data.Decimal)
	if data.NA != nil {
		query.Set("na", data.NA.String())
	}
	return upload(r, send, func(form *multipart.Writer) error {
		return writeFiles(form, map[string]io.Reader{kind.DataFlag: data})
	})
}

func questionQuery(cell *int, q fitted.Question) url.Values {
	query := cellQuery(cell)
	query.Set("type", string(q.Type))
	query.Set("population", strconv.FormatBool(q.Population))
	query["without"] = q.Without
	return query
}

// PredictEachDraw writes the answer to a question under each of a cell's draws, as [export.WritePredictiveDraws] does.
func (c *Client) PredictEachDraw(ctx context.Context, w io.Writer, id string, cell *int, q fitted.Question) error {
	query := questionQuery(cell, q)
	if q.Seed != nil {
		query.Set("seed", strconv.FormatUint(*q.Seed, 10))
	}
	_, err := sendWithData(runPath(id)+"/predictive-draws", query, q.Data, func(r request) (http.Header, error) {
		return c.copyAnswer(ctx, w, r)
	})
	return err
}

// Predict answers a question from a cell's draws. A nil cell means the best.
func (c *Client) Predict(ctx context.Context, id string, cell *int, q fitted.Question) (*shown.Predictions, error) {
	query := questionQuery(cell, q)
	query.Set("probs", probabilityList(q.Probabilities))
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
