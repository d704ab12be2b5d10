package shown

// This file has the documents on a fit's predictions. Rows are numbered as in their file, from 1.

// A Quantile is a posterior quantile that the user asked for.
type Quantile struct {
	Probability float64 `json:"probability"`
	Value       Number  `json:"value"`
}

// NewQuantiles pairs probabilities with their quantiles.
func NewQuantiles(probabilities, values []float64) (all []Quantile) {
	for i, p := range probabilities {
		all = append(all, Quantile{Probability: p, Value: Number(values[i])})
	}
	return all
}

// A PredictionType says what is predicted of a row.
type PredictionType string

// The types.
const (
	MeanPrediction     PredictionType = "mean"     // the expected response
	ResponsePrediction PredictionType = "response" // a new response, drawn from the family's distribution
	LinkPrediction     PredictionType = "link"     // the linear predictor
)

// PredictionTypes lists every type of prediction.
var PredictionTypes = []PredictionType{MeanPrediction, ResponsePrediction, LinkPrediction}

// LogLikPrediction asks for each row's log-likelihood. Only [PredictiveDraws] have it.
const LogLikPrediction PredictionType = "log-lik"

// PredictiveDraws holds a prediction for each row under each draw. It is written as a line of JSON, and then the values.
type PredictiveDraws struct {
	// Rows has the numbers in their file, from 1, of the rows that have predictions.
	Rows     []int    `json:"rows"`
	Chains   int      `json:"chains"`
	Draws    int      `json:"draws"`
	Notes    []string `json:"notes"`
	Warnings []string `json:"warnings"`
	// Categories are the levels of an ordinal response.
	Categories []string `json:"categories,omitempty"`
	// Observed has the responses of the fitted rows, in the form that new ones are drawn in.
	Observed []float64 `json:"observed,omitempty"`
	// Values are by row, then by chain, and then by draw.
	Values []float64 `json:"-"`
}

// Predictions holds a run's predictions for every row of a file.
type Predictions struct {
	ID   string         `json:"id"`
	Type PredictionType `json:"type"`
	// Categories are the levels of an ordinal response, if each prediction has their probabilities.
	Categories  []string     `json:"categories,omitempty"`
	Predictions []Prediction `json:"predictions"`
	// WithoutGroupings names the groupings whose effects were set to 0. It is nil unless that was asked for.
	WithoutGroupings []string `json:"without_groupings,omitzero"`
	Notes            []string `json:"notes"`
	Warnings         []string `json:"warnings"`
}

// A Prediction summarises the predictive draws of one row. Its figures are undefined for a row that lacks a value.
type Prediction struct {
	Row           int        `json:"row"`
	Mean          Number     `json:"mean"`
	SD            Number     `json:"sd"`
	Q5            Number     `json:"q5"`
	Q50           Number     `json:"q50"`
	Q95           Number     `json:"q95"`
	Quantiles     []Quantile `json:"quantiles,omitempty"`
	Probabilities []Number   `json:"category_probabilities,omitempty"`
}

// LOO is leave-one-out cross-validation, by Pareto-smoothed importance sampling.
type LOO struct {
	ID    string `json:"id"`
	Model string `json:"model"`
	Draws int    `json:"draws"`
	// ELPD is the expected log predictive density, and P the effective number of parameters.
	ELPD   Number `json:"elpd_loo"`
	ELPDSE Number `json:"se_elpd_loo"`
	P      Number `json:"p_loo"`
	PSE    Number `json:"se_p_loo"`
	// A row's figures are reliable if its Pareto k is at most KLimit.
	KLimit    float64  `json:"pareto_k_limit"`
	Pointwise []LOORow `json:"pointwise"`
	// ResponseDigest is the same for two runs that predict the same responses. It is "" if they are not known.
	ResponseDigest string   `json:"response_digest,omitempty"`
	Warnings       []string `json:"warnings"`
}

// A LOORow is one row's part in a LOO.
type LOORow struct {
	Row     int    `json:"row"`
	ELPD    Number `json:"elpd"`
	P       Number `json:"p"`
	ParetoK Number `json:"pareto_k"`
	// Efficiency is the relative efficiency of the row's likelihood: its ESS divided by the number of draws.
	Efficiency Number `json:"r_eff"`
	// Observations is the number of observations that ELPD and P are the totals of. It is 0 for the usual 1.
	Observations int `json:"observations,omitempty"`
}

// KFold is cross-validation by refitting. ID is the run of the folds, and FitID the fit that it judges.
type KFold struct {
	ID        string     `json:"id"`
	FitID     string     `json:"fit_id"`
	Model     string     `json:"model"`
	Folds     int        `json:"folds"`
	By        string     `json:"by,omitempty"`
	ELPD      Number     `json:"elpd_kfold"`
	ELPDSE    Number     `json:"se_elpd_kfold"`
	Pointwise []KFoldRow `json:"pointwise"`
	// ResponseDigest is as in a [LOO].
	ResponseDigest string   `json:"response_digest,omitempty"`
	Warnings       []string `json:"warnings"`
}

// A KFoldRow is one row's part in a KFold. Its fold is counted from 1.
type KFoldRow struct {
	Row  int    `json:"row"`
	Fold int    `json:"fold"`
	ELPD Number `json:"elpd"`
	// Observations is as in a [LOORow]. Group numbers the row's level of By from 1, and is 0 without By.
	Observations int `json:"observations,omitempty"`
	Group        int `json:"group,omitempty"`
}

// A Comparison has runs on the same rows, the one that predicts best first.
type Comparison struct {
	Models   []ComparedModel `json:"models"`
	Verdict  string          `json:"verdict"`
	Warnings []string        `json:"warnings"`
}

// A ComparedModel is one run, and how far it is behind the best.
type ComparedModel struct {
	ID    string `json:"id"`
	Model string `json:"model"`
	// Method is loo or kfold.
	Method       string `json:"method"`
	ELPD         Number `json:"elpd"`
	ELPDSE       Number `json:"se_elpd"`
	Difference   Number `json:"elpd_diff"`
	DifferenceSE Number `json:"se_diff"`
}

// A Check is a score test along one term, or a posterior predictive check. The latter compares a statistic of the data with its range in data simulated from the fit.
type Check struct {
	Name string `json:"name"`
	// Term names the predictor or the grouping that the check looks along, if any.
	Term     string `json:"term,omitempty"`
	Observed Number `json:"observed"`
	Low      Number `json:"low"`
	High     Number `json:"high"`
	Passed   bool   `json:"passed"`
}
