openapi: 3.0.3
info:
  title: maltgrid coordinator
  version: "1"
  description: |
    Starts, follows and reads runs of MCMC. A **run** is one model and a grid of **cells**; a cell is one sampler with its
    settings, and has several chains. `coordinator serve` answers on TCP. Any command that runs chains also answers on a
    Unix socket beside its store, which only the store's owner can open and which needs no token.

    Later releases may add routes, fields and error codes, so ignore those you do not know. None is removed or changes its meaning.

    A number that is undefined or infinite is `null`. A query parameter that is empty counts as not given. Every GET route also
    answers HEAD, given the bearer token. The token is checked first; after that, a path that is not listed here answers with the
    response `RouteNotFound`, and a method that is not listed for its path with `MethodNotAllowed`.
servers:
  - url: http://127.0.0.1:8080
    description: Where `coordinator serve` listens unless given `--http`.
security:
  - bearer: []
  - link: []

paths:
  /api/v1/runs:
    get:
      operationId: listRuns
      summary: List the runs
      description: The status of every run in the store. It summarises no draws.
      responses:
        "200":
          description: The runs.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Listing"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "500": {$ref: "#/components/responses/Failure"}
    post:
      operationId: submitRun
      summary: Start a run
      description: |
        Checks the spec and the data, stores the run and starts it. The answer comes without waiting for any draw.
        A coordinator that is busy says so before it checks anything.
        Send the grid file alone as the body, or a form if the model needs files. Any content type but `multipart/…` is read as
        a grid file. The whole request may have 8 GiB, and the grid file 1 MiB.
      security:
        - bearer: []
      parameters:
        - name: command
          in: query
          description: >-
            `fit` runs one cell, and refuses settings that make more. `sweep` runs a grid, which by default lies around the
            tuned settings.
          schema: {type: string, enum: [sweep, fit], default: sweep}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Spec"}
            example: {target: gaussian, dim: 10, gamma: [1, 2], steps: "2:8:2"}
          application/yaml:
            schema: {$ref: "#/components/schemas/Spec"}
          multipart/form-data:
            schema: {$ref: "#/components/schemas/Form"}
      responses:
        "201":
          description: The run is stored and has started. Its `id` names it from here on.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Status"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "409": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}:
    parameters:
      - $ref: "#/components/parameters/id"
    get:
      operationId: showRun
      summary: Get the verdict and summaries
      description: The document that `coordinator summary --json` prints. For an unfinished run it covers the draws so far.
      parameters:
        - name: fresh
          in: query
          description: >-
            `false` computes nothing and uses the summaries that are stored, which may lag behind the draws or be missing.
            Any other value summarises the cells that need it.
          schema: {type: boolean, default: true}
        - name: functions
          in: query
          description: "`true` adds each cell's `functions`, as if the run had asked for them. With `fresh=false` it has no effect."
          schema: {type: boolean, default: false}
        - name: units
          in: query
          description: Sets the document's `units`, in any letter case. The default is the run's own.
          schema: {type: string, enum: [gradient, paper]}
        - $ref: "#/components/parameters/probs"
        - name: derive
          in: query
          description: A quantity to add to the parameters, such as `odds = exp(x)`. It may be given several times.
          schema: {type: array, items: {type: string}}
        - $ref: "#/components/parameters/cell"
      responses:
        "200":
          description: The whole report on the run. `probs` and `derive` apply to one cell.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Run"}
        "400": {$ref: "#/components/responses/Unanswerable"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}
    delete:
      operationId: deleteRun
      summary: Delete a run
      description: Removes a run and its draws for good. Later runs reuse the space, but never the ID.
      security:
        - bearer: []
      responses:
        "200":
          description: The run is gone.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Deleted"}
        "400":
          description: "`refused`: the run is still running. Cancel it first."
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Error"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/status:
    parameters:
      - $ref: "#/components/parameters/id"
    get:
      operationId: getStatus
      summary: Get a run's progress, or wait for its end
      description: It summarises no draws. To follow a run, ask with `wait_ms` for as long as `state` is `running`.
      parameters:
        - name: wait_ms
          in: query
          description: Answer when the run stops running, or after this many milliseconds. More than 60,000 counts as 60,000.
          schema: {type: integer, minimum: 0, default: 0}
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/cancel:
    parameters:
      - $ref: "#/components/parameters/id"
    post:
      operationId: cancelRun
      summary: Stop a run
      description: Stops a run and keeps its draws. It goes on only if it is resumed by name. Cancelling twice does no harm.
      security:
        - bearer: []
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "400":
          description: "`refused`: the run has already finished."
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Error"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/resume:
    parameters:
      - $ref: "#/components/parameters/id"
    post:
      operationId: resumeRun
      summary: Go on with a run, or lengthen it
      description: >-
        Each chain goes on from its last stored state, and failed chains get another try. Without `draws`, a run that is
        running is left as it is.
      security:
        - bearer: []
      parameters:
        - name: draws
          in: query
          description: The number of draws per chain to go on to, counting those it has. 0 keeps the run's own.
          schema: {type: integer, minimum: 0, maximum: 1000000000, default: 0}
      responses:
        "200": {$ref: "#/components/responses/Status"}
        "400":
          description: >-
            `bad_request`: `draws` is not a whole number. `refused`: it is less than the run already asks for, or over the limit.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Error"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "409": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/export:
    parameters:
      - $ref: "#/components/parameters/id"
    get:
      operationId: exportRun
      summary: Download a cell's draws, or the table of cells
      description: |
        Sends the draws that all surviving chains of the cell have so far, as they are read from the store.
        Those of a cross-validation are the draws of the fit that it judges, unless `cell` names a fold.

        So a failure can come after the status 200. If the request has `TE: trailers`, the body then ends early and the trailer
        `Maltgrid-Error` holds the message. If not, the server breaks the connection.
      parameters:
        - name: format
          in: query
          description: >-
            `csv` is a `draws_df` of the R package posterior. `stan-csv` is a file for each chain, as CmdStan writes.
            `zarr` is Zarr format 2 in ArviZ's layout. `cells` is a line for each cell, and holds no draws.
            `data` is a regression's fitted rows as a frame, or any other model's data file.
          schema: {type: string, enum: [csv, stan-csv, zarr, cells, data], default: csv}
        - $ref: "#/components/parameters/cell"
        - name: log_lik
          in: query
          description: "`true` adds the log-likelihood of each row of a regression, under each draw."
          schema: {type: boolean, default: false}
        - name: TE
          in: header
          description: Says that the client checks the trailer `Maltgrid-Error`.
          schema: {type: string, enum: [trailers]}
      responses:
        "200":
          description: CSV for `csv` and `cells`. For `stan-csv` and `zarr`, the folder as a zip archive.
          headers:
            Maltgrid-Run:
              description: The run that the cell is of.
              required: true
              schema: {type: string}
            Maltgrid-Cell:
              description: The cell that was chosen.
              required: true
              schema: {type: integer}
            Content-Disposition:
              description: A name for the file, such as `attachment; filename="run-1-cell-0.zarr.zip"`.
              required: true
              schema: {type: string}
          content:
            text/csv:
              schema: {type: string}
            application/zip:
              schema: {type: string, format: binary}
        "400":
          description: >-
            `bad_request`: there is no such format or cell. `no_draws`: some chain of the cell has no draws yet.
            `refused`: the run has no log-likelihood to give.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Error"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/report:
    parameters:
      - $ref: "#/components/parameters/id"
    get:
      operationId: getReport
      summary: Download the report
      description: One HTML file that works offline, with the verdict, the comparison of cells, and the plots of one cell.
      parameters:
        - $ref: "#/components/parameters/cell"
      responses:
        "200": {$ref: "#/components/responses/Page"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/predict:
    parameters:
      - $ref: "#/components/parameters/id"
    post:
      operationId: predict
      summary: Predict from a regression
      description: For the rows of the form's file, or for the fitted rows if there is no body. It changes nothing.
      security:
        - bearer: []
      parameters:
        - name: type
          in: query
          description: "`mean` is the expected response, `response` a new one with its noise, and `link` the linear predictor."
          schema: {type: string, enum: [mean, response, link], default: mean}
        - name: population
          in: query
          description: Set all group-level effects to 0. The file then needs no grouping column.
          schema: {type: boolean, default: false}
        - name: without
          in: query
          description: A grouping whose effects are set to 0. It can be repeated.
          schema: {type: array, items: {type: string}}
        - $ref: "#/components/parameters/probs"
        - $ref: "#/components/parameters/cell"
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/na"
      requestBody: {$ref: "#/components/requestBodies/Data"}
      responses:
        "200":
          description: A prediction for each row.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Predictions"}
        "400": {$ref: "#/components/responses/Unanswerable"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/predictive-draws:
    parameters:
      - $ref: "#/components/parameters/id"
    post:
      operationId: predictEachDraw
      summary: Predict from a regression, under each draw
      description: As `predict`, but with every value and no summary. It takes up to 2²⁶ values.
      security:
        - bearer: []
      parameters:
        - name: type
          in: query
          description: As for `predict`, or `log-lik` for each row's log-likelihood, which needs its response.
          schema: {type: string, enum: [mean, response, link, log-lik], default: mean}
        - name: seed
          in: query
          description: The seed of the noise in new responses. The default is the run's.
          schema: {type: integer, minimum: 0}
        - name: population
          in: query
          description: As for `predict`.
          schema: {type: boolean, default: false}
        - name: without
          in: query
          description: As for `predict`.
          schema: {type: array, items: {type: string}}
        - $ref: "#/components/parameters/cell"
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/na"
      requestBody: {$ref: "#/components/requestBodies/Data"}
      responses:
        "200":
          description: >-
            A line of JSON with `rows`, `chains`, `draws`, `notes`, `warnings`, any `categories`, and for the fitted rows `observed`.
            Then little-endian float64, by row, then by chain, and then by draw.
          content:
            application/octet-stream:
              schema: {type: string, format: binary}
        "400": {$ref: "#/components/responses/Unanswerable"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/loo:
    parameters:
      - $ref: "#/components/parameters/id"
    get:
      operationId: leaveOneOut
      summary: Cross-validate by importance sampling
      description: For a regression, or for any model that stores a quantity called `log_lik`.
      parameters:
        - $ref: "#/components/parameters/cell"
      responses:
        "200":
          description: The estimate, and each row's part in it.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/LOO"}
        "400": {$ref: "#/components/responses/Unanswerable"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/runs/{id}/kfold:
    parameters:
      - $ref: "#/components/parameters/id"
    post:
      operationId: submitFolds
      summary: Start a cross-validation by refitting
      description: >-
        Starts a run with a cell for each fold of a regression. The form's file, if there is one, is the fitted file again, and
        supplies a `by` column that the formula does not use.
      security:
        - bearer: []
      parameters:
        - name: folds
          in: query
          description: How many parts the rows are split into.
          schema: {type: integer, minimum: 2, default: 10}
        - name: by
          in: query
          description: A column whose groups are each left out whole.
          schema: {type: string}
        - $ref: "#/components/parameters/name"
        - $ref: "#/components/parameters/decimal"
        - $ref: "#/components/parameters/na"
      requestBody: {$ref: "#/components/requestBodies/Data"}
      responses:
        "201":
          description: The run of the folds has started. It is followed, cancelled and resumed like any other.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Status"}
        "400": {$ref: "#/components/responses/Unanswerable"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "409": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Failure"}
    get:
      operationId: getFolds
      summary: Get the result of a cross-validation
      description: The ID is that of the run of the folds, which must have finished.
      responses:
        "200":
          description: The estimate, and each row's part in it.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/KFold"}
        "400": {$ref: "#/components/responses/Unanswerable"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/compare:
    get:
      operationId: compareRuns
      summary: Rank runs by how well they predict
      description: A run of folds is judged by them, and any other as by `loo`. All must be of the same rows and response.
      parameters:
        - name: run
          in: query
          required: true
          description: A run's ID. Give it from 2 to 100 times.
          schema: {type: array, items: {type: string}}
      responses:
        "200":
          description: The runs, best first.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Comparison"}
        "400": {$ref: "#/components/responses/Unanswerable"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

  /api/v1/workers:
    get:
      operationId: listWorkers
      summary: List the workers
      description: The workers that the coordinator hears from, its own among them.
      responses:
        "200":
          description: The workers.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/WorkerListing"}
        "401": {$ref: "#/components/responses/Unauthorized"}

  /api/v1/compact:
    post:
      operationId: compactStore
      summary: Shrink the store
      description: Returns the space of deleted runs to the file system. Whatever else needs the store waits until it is done. With too little room for a copy, or no right to keep the file's owner, it fails with `internal` and changes nothing.
      security:
        - bearer: []
      responses:
        "200":
          description: The store has been rewritten.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Compacted"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "500": {$ref: "#/components/responses/Failure"}

  /healthz:
    get:
      operationId: getHealth
      summary: Ask whether the coordinator can do its work
      description: For probes, so it alone needs no token. It looks at the broker, and not at the store or the workers.
      security: []
      responses:
        "200":
          description: It can.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Health"}
        "503":
          description: "`unavailable`: the broker is away, or the embedded one cannot write."
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Error"}

  /metrics:
    get:
      operationId: getMetrics
      summary: Get Prometheus metrics
      description: >-
        Runs, workers, slots, leases, lost leases, blocks, draws and commit time, under `maltgrid_`, with those of the Go runtime
        and the process.
      responses:
        "200":
          description: The metrics, each with a line of help.
          content:
            text/plain:
              schema: {type: string}
        "401": {$ref: "#/components/responses/Unauthorized"}

  /:
    get:
      operationId: getDashboard
      summary: Open the dashboard
      description: The runs, newest first, and the workers. The page refreshes itself.
      responses:
        "200": {$ref: "#/components/responses/Page"}
        "401": {$ref: "#/components/responses/Login"}
        "500": {$ref: "#/components/responses/Failure"}

  /runs/{id}:
    parameters:
      - $ref: "#/components/parameters/id"
    get:
      operationId: getRunPage
      summary: Open a run in the dashboard
      description: The report, with links to the other cells and the exports. It refreshes itself while the run is running.
      parameters:
        - $ref: "#/components/parameters/cell"
      responses:
        "200": {$ref: "#/components/responses/Page"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Login"}
        "404": {$ref: "#/components/responses/RunNotFound"}
        "500": {$ref: "#/components/responses/Failure"}

components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: The token given with `--api-token`, or else the one that the coordinator keeps beside its store, in `STORE.api-token`.
    link:
      type: apiKey
      in: query
      name: token
      description: >-
        The same token, good for GET only. On a page of the dashboard it also sets a cookie, `maltgrid-` and six hexadecimal
        digits, which then stands in for it, again for GET only.

  parameters:
    id:
      name: id
      in: path
      required: true
      description: A run's ID, or `latest` for the newest run in the store.
      schema: {type: string}
      example: latest
    cell:
      name: cell
      in: query
      description: The cell whose draws to use, counted from 0 in grid order. The default is the cell of rank 1.
      schema: {type: integer, minimum: 0}
    probs:
      name: probs
      in: query
      description: Probabilities whose quantiles to add, with commas between.
      schema: {type: string}
      example: 0.025,0.975
    name:
      name: name
      in: query
      description: What messages call the form's file. The default is its name in the form.
      schema: {type: string}
    decimal:
      name: decimal
      in: query
      description: The decimal mark of the form's file, as in a `Spec`.
      schema: {type: string}
    na:
      name: na
      in: query
      description: What stands for a missing value in the form's file, with commas between. The default is the fit's.
      schema: {type: string}

  requestBodies:
    Data:
      content:
        multipart/form-data:
          schema:
            type: object
            required: [data]
            properties:
              data: {type: string, format: binary, description: A table in any form that a regression is fitted to.}

  responses:
    Unanswerable:
      description: >-
        `bad_request`: a parameter is wrong. `refused`: the run or the file does not allow this, and the message says why.
        `no_draws`: some chain of the cell has no draws yet.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    Status:
      description: How the run stands.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Status"}
    Page:
      description: The page, with its styles and plots inside it.
      content:
        text/html:
          schema: {type: string}
    Login:
      description: The token is wrong or missing. The page has a form that asks for it.
      content:
        text/html:
          schema: {type: string}
    BadRequest:
      description: "`bad_request`: the message says what was wrong. It names a setting as the command line does, such as `--draws`."
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    Unauthorized:
      description: "`unauthorized`: the token is wrong or missing."
      headers:
        WWW-Authenticate:
          description: The scheme to use.
          required: true
          schema: {type: string, enum: [Bearer]}
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    RunNotFound:
      description: "`run_not_found`: the store has no such run, or none at all for `latest` to stand for."
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    RouteNotFound:
      description: "`route_not_found`, with status 404: no route has this path."
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    MethodNotAllowed:
      description: "`method_not_allowed`, with status 405: the path has routes, but none for this method."
      headers:
        Allow:
          description: The methods that the path takes, such as `GET, HEAD, POST`.
          required: true
          schema: {type: string}
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    Busy:
      description: >-
        `coordinator_busy`: the coordinator is not `serve` but a command that exits when its own run ends, so it starts no other.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    Failure:
      description: "`store_damaged`: what was read from the store failed its check. `internal`: any other failure of the server."
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Error"}

  schemas:
    Error:
      type: object
      description: Why a request failed.
      required: [error, code]
      properties:
        error: {type: string, description: "For people: what was wrong and, where that is known, what to do."}
        code:
          type: string
          description: For programs. Each response says which codes it has, and when.
          enum:
            - bad_request
            - refused
            - no_draws
            - unauthorized
            - run_not_found
            - route_not_found
            - method_not_allowed
            - coordinator_busy
            - store_damaged
            - internal
            - unavailable

    Form:
      type: object
      description: A grid file, with the files that its model needs.
      required: [spec]
      properties:
        spec: {type: string, description: "A `Spec` in JSON or YAML, as a field or as a file."}
        data: {type: string, format: binary, description: "A table for a regression, JSON for Stan or Python, or any file for a registered model."}
        stan:
          type: string
          format: binary
          description: >-
            A Stan program with no `#include`, or a library that BridgeStan compiled.
            Either runs as native code, so `serve` takes it only with `--allow-native`.
        init:
          type: string
          format: binary
          description: Starting values in JSON. If the spec lists several files, the parts of the others are `init-2`, `init-3` and so on.
        python: {type: string, format: binary, description: "A model in Python, which needs `--allow-native` too."}

    Spec:
      description: >-
        A grid file. Its keys are the flags of `sweep` and `fit`, in any letter case and with `-` or `_`; an unknown key is refused.
        The model is one of `target`, `formula`, `stan` and `python`. The form's part of either name also gives the last two.
      allOf:
        - $ref: "#/components/schemas/Grid"
        - type: object
          properties:
            target:
              type: string
              description: "`gaussian`, `mixture`, `student`, `funnel`, `eight.schools`, `half.normal`, or a model registered in your own worker."
            dim: {type: integer, description: "The target's dimension. The default is 50; 10 for the funnel, and 1 for the half-normal."}
            formula: {type: string, description: "An R formula over the columns of the data, such as `y ~ a * log(b)`."}
            family:
              type: string
              description: "The kind of regression: `linear`, `logistic`, `poisson`, `negbinomial`, `student`, `gamma`, `beta` or `ordinal`."
            link: {type: string, description: "`logit`, `probit` or `cloglog`, for the logistic, beta and ordinal families."}
            weights: {type: string, description: The column that says how many times each row counts.}
            prior:
              description: "A regression's priors, each a distribution such as `normal(0,5)`, or `TARGET=PRIOR` for a class or a name."
              oneOf:
                - {type: string, description: Priors separated by semicolons.}
                - {type: array, items: {type: string}}
            prior-only: {type: boolean, description: "Draw from the prior, without the likelihood."}
            decimal: {type: string, description: "The data's decimal mark, `point` or `comma`, if the file does not show it."}
            na:
              description: What the data file writes for a missing value, in place of the usual tokens. An empty cell always is one.
              oneOf:
                - {type: string, description: Tokens separated by commas.}
                - {type: array, items: {type: string}}
            data:
              type: string
              description: >-
                What to call the form's `data` part in messages and commands. The default is the name that it was sent with.
                The server never opens this path.
            stan: {type: string, description: "As `data`, for the form's `stan` part."}
            python: {type: string, description: "As `data`, for the form's `python` part."}
            include:
              description: The folders that the `stan` part's includes came from. They are only recorded, and the server opens none.
              oneOf: [{type: string}, {type: array, items: {type: string}}]
            init:
              description: The radius of random starts. Or as `data`, for the form's `init` part, or a list of such names with one for each chain.
              oneOf: [{type: number}, {type: string}, {type: array, items: {type: string}}]
            cells:
              type: array
              description: Grids one by one, whose cells are put together. Each takes what it leaves out from the top level.
              items: {$ref: "#/components/schemas/Grid"}
            chains: {type: integer, default: 4, description: Chains per cell.}
            warmup:
              description: Warm-up per chain, counted like draws, or `auto` to end it once tuning has settled.
              default: 1000
              oneOf:
                - {type: integer}
                - {type: string, enum: [auto]}
            draws: {type: integer, default: 2000, description: Draws kept per chain.}
            seed: {type: integer, minimum: 0, default: 1, description: "The seed of every chain's random numbers, of up to 64 bits."}
            until-ess: {type: integer, description: "Go on until R-hat ≤ 1.01 and bulk and tail ESS reach this."}
            max-draws: {type: integer, default: 200000, description: "The cap on draws per chain for `until-ess`."}
            race: {type: boolean, description: "Run in rounds, and stop cells that are clearly worse."}
            groups:
              type: integer
              description: Split each cell's chains into this many groups that share a start, and judge by nested R-hat.
            keep:
              description: Store only these parameters or arrays. A `*` stands for any text.
              oneOf:
                - {type: string}
                - {type: array, items: {type: string}}
            omit:
              description: Store all but these, which are written as for `keep`.
              oneOf:
                - {type: string}
                - {type: array, items: {type: string}}
            functions: {type: boolean, description: "Give each cell its `functions`."}
            units: {type: string, enum: [gradient, paper], description: "The run's `units`."}

    Grid:
      type: object
      description: Lists of settings. Every combination of them is a cell.
      properties:
        sampler:
          description: "`malt`, which is the default, `hmc`, `ghmc`, `rhmc`, `mala` or `nuts`."
          allOf: [{$ref: "#/components/schemas/Axis"}]
        gamma:
          description: The friction γ, for the samplers that have one.
          allOf: [{$ref: "#/components/schemas/Axis"}]
        steps:
          description: The number L of leapfrog steps in a trajectory.
          allOf: [{$ref: "#/components/schemas/Axis"}]
        time:
          description: "The trajectory's length T, in place of `steps`: L = ⌊T/h⌋."
          allOf: [{$ref: "#/components/schemas/Axis"}]
        step-size:
          description: The step size h.
          allOf: [{$ref: "#/components/schemas/Axis"}]
        metric:
          description: "`identity`, `diag`, `dense`, `low-rank` or `auto`. The default is `identity` if h is a number, else `auto`."
          allOf: [{$ref: "#/components/schemas/Axis"}]
        refine:
          description: "Whether steps are split where they are too coarse: `on`, `off`, or `auto`, which is the default."
          allOf: [{$ref: "#/components/schemas/Axis"}]
        acceptance: {type: number, description: The target acceptance rate of a tuned h. The default suits the sampler.}
        thin: {type: integer, default: 1, description: Iterations per kept draw.}

    Axis:
      description: >-
        One item, or several in an array or between commas. For a setting that is a number, an item may also be a range such as
        `2:20:2`, `auto` for what warm-up finds best, or a multiple of that such as `auto*2`.
      oneOf:
        - type: string
        - type: number
        - type: array
          items:
            oneOf: [{type: string}, {type: number}]

    Listing:
      type: object
      description: The runs of a store.
      required: [runs]
      properties:
        runs:
          type: array
          description: Oldest first.
          items: {$ref: "#/components/schemas/Status"}

    Status:
      type: object
      description: The part of a run that is cheap to report.
      required: [id, state, command, model, created, progress, cells_done, cells_total, slots]
      properties:
        id: {type: string, description: Names the run within its store.}
        state:
          type: string
          enum: [running, interrupted, cancelled, done, failed]
          description: >-
            An `interrupted` run is unfinished and nothing runs it; `serve` resumes those when it starts, but not `cancelled`
            ones. A `failed` run has finished without some of its chains.
        command: {type: string, enum: [sweep, fit, kfold], description: What the run was started as.}
        model: {type: string, description: "The model in a line, for people."}
        created: {type: string, format: date-time, description: "When the run was stored, in UTC."}
        progress:
          type: number
          description: The share of the planned work that is stored, from 0 to 1. It falls when a run is lengthened.
        cells_done: {type: integer, description: Cells whose surviving chains have all their planned draws.}
        cells_total: {type: integer, description: Cells in the grid.}
        warming_up: {type: boolean, description: True while no chain of a running run has begun to sample.}
        waiting: {type: string, description: "What a running run waits for and what to do about it, if it is not advancing."}
        error: {type: string, description: "What stopped an interrupted run, if this coordinator saw it happen."}
        slots: {type: integer, description: Worker slots that can run this model. It is 0 unless the run is running.}

    Run:
      description: A run's status, its verdict, and the summary of each cell.
      allOf:
        - $ref: "#/components/schemas/Status"
        - type: object
          required: [seed, notes, verdict, warnings, cells, workers]
          properties:
            seed:
              type: integer
              minimum: 0
              description: The run's seed. It may have 64 bits, which is more than a JavaScript number holds.
            units:
              type: string
              enum: [gradient, paper]
              description: The units in which tables should show efficiency, if any were chosen. No figure here depends on it.
            target: {type: string, description: "The model's name, if it is built in or registered."}
            data: {type: string, description: "The path of the data file, as it was given."}
            checks:
              type: array
              description: A finished regression against its data. One that failed is among the `warnings`.
              items: {$ref: "#/components/schemas/Check"}
            notes:
              type: array
              description: How the data were read, and what the prior is.
              items: {type: string}
            verdict: {type: string, description: "Names the best cell and says whether to trust it. Programs should test `trusted`."}
            recommended: {type: string, description: "A shell command that runs the best cell again, if that converged."}
            warnings:
              type: array
              description: The problems of every cell, and any work that was lost with a worker.
              items: {type: string}
            cells:
              type: array
              description: In grid order, not by rank.
              items: {$ref: "#/components/schemas/Cell"}
            workers:
              type: array
              description: All the coordinator's workers, whether or not they work on this run.
              items: {$ref: "#/components/schemas/Worker"}

    Cell:
      type: object
      description: One point of the grid. Counts of work cover all its chains, and figures from the draws only the surviving ones.
      required:
        [cell, rank, converged, trusted, verdict, problems, requested, sampler, gamma, steps, step_size, metric, chains,
         failed_chains, warmup, thin, draws, goal, acceptance, divergences, gradients, warmup_gradients, cpu_seconds,
         summary_draws, max_rhat, min_ess, ess_per_gradient, ess_mean_per_gradient, ess_var_per_gradient, parameters]
      properties:
        cell: {type: integer, description: "Its place in the grid, from 0."}
        rank: {type: integer, description: "1 is best. Cells that converged come first, by `ess_per_gradient`."}
        converged:
          type: boolean
          description: >-
            Every parameter that varies has R-hat ≤ 1.01 and bulk and tail ESS ≥ 400, and no chain failed, froze or settled
            apart from the rest.
        trusted: {type: boolean, description: "It converged, had no divergence, and is not known to lack a mode or the neck of a funnel."}
        verdict: {type: string, description: "A few words for people, such as `converged` or `step size too large`."}
        problems:
          type: array
          description: What is wrong, each with what to do about it.
          items: {type: string}
        stopped:
          type: string
          enum: [race, ess-reached, max-draws, hopeless]
          description: >-
            Why it will run no further, if it was stopped: it lost the race, reached `until-ess`, reached that setting's cap,
            or its chains do not move.
        notes:
          type: array
          description: What warm-up did by itself, such as moving a chain. In a run of one cell they are among the run's `notes` too.
          items: {type: string}
        requested: {$ref: "#/components/schemas/Requested"}
        sampler: {type: string, description: "The sampler's name, such as `malt`."}
        gamma:
          type: number
          nullable: true
          description: The friction γ. Where it is tuned, the median over the chains past warm-up, and null until there is one.
        steps: {type: number, nullable: true, description: "The number L of leapfrog steps; where tuned, as for `gamma`. For NUTS, their mean."}
        step_size: {type: number, nullable: true, description: "The step size h; where tuned, as for `gamma`."}
        metric: {type: string, description: "The kind of metric in use. It may be `auto` until a chain is past warm-up."}
        refined: {type: boolean, description: Steps are split where they are too coarse.}
        chains: {type: integer, description: "Its chains, failed ones included."}
        failed_chains: {type: integer, description: Chains that could not go on. `problems` says why.}
        warmup: {type: integer, description: "Warm-up per chain, counted like draws. Under `auto`, its length so far."}
        thin: {type: integer, description: Iterations per kept draw.}
        draws: {type: integer, description: Draws that every surviving chain has.}
        goal: {type: integer, description: Draws that each chain is to reach. A race or `until-ess` raises it in rounds.}
        acceptance: {type: number, nullable: true, description: The share of iterations after warm-up that were accepted.}
        divergences: {type: integer, description: Trajectories after warm-up that diverged.}
        gradients: {type: integer, description: "Gradients evaluated after warm-up, thinned-away iterations included."}
        warmup_gradients: {type: integer, description: Gradients evaluated in warm-up.}
        cpu_seconds: {type: number, description: "The workers' processor time for what is stored, warm-up included."}
        summary_draws:
          type: integer
          description: Draws per chain behind the fields from here on. With `fresh=false` it may be less than `draws`.
        max_rhat: {type: number, nullable: true, description: The largest `rhat` of the parameters that vary.}
        max_nested_rhat:
          type: number
          nullable: true
          description: The largest `nested_rhat`, if the chains are in groups. The verdict then rests on it.
        min_ess: {type: number, nullable: true, description: The smallest bulk or tail ESS of the parameters that vary.}
        ess_per_gradient: {type: number, nullable: true, description: "The cell's efficiency: the smaller of the next two."}
        ess_mean_per_gradient:
          type: number
          nullable: true
          description: The smallest `ess_mean`, over the gradients that the summarised draws cost after warm-up.
        ess_var_per_gradient: {type: number, nullable: true, description: "The smallest `ess_var`, over the same gradients."}
        functions:
          type: array
          description: The paper's eight test functions, if the run or the request asked for them.
          items: {$ref: "#/components/schemas/Function"}
        parameters:
          type: array
          description: In the model's order. It is empty until the cell has a summary.
          items: {$ref: "#/components/schemas/Parameter"}
        group_effect_count:
          type: integer
          description: How many of the last `parameters` are effects of single levels in a multilevel model, if any are.

    Requested:
      type: object
      description: A cell as the grid has it, before tuning. What its sampler does not use is pinned.
      required: [sampler, gamma, steps, step_size, metric]
      properties:
        sampler: {type: string, description: The sampler's name.}
        gamma: {type: string, description: "γ as text: a number, `auto`, or a multiple such as `auto*2`."}
        steps: {type: string, description: "L, written as `gamma` is."}
        time: {type: number, description: "T, if it stands in for `steps` and h is tuned."}
        step_size: {type: string, description: "h, written as `gamma` is."}
        metric: {type: string, description: "The kind of metric, which may be `auto`."}
        acceptance: {type: number, description: "The target acceptance rate of a tuned h, if one was given."}
        refine: {type: string, enum: ["on", "off"], description: "Whether steps are refined, if that was given and makes a difference."}

    Function:
      type: object
      description: How well the mean of a function f is estimated, for the worst parameter x.
      required: [name, ess, ess_per_gradient, ess_per_time]
      properties:
        name: {type: string, description: "f(x), such as `x^3` or `exp(-|x|)`."}
        ess: {type: number, nullable: true, description: The smallest effective sample size of f(x) over the parameters.}
        ess_per_gradient: {type: number, nullable: true, description: "`ess` per gradient."}
        ess_per_time:
          type: number
          nullable: true
          description: "`ess` per π/2 of integration time, the unit of the paper's tables for its test targets."

    Parameter:
      type: object
      description: The posterior summary of one parameter, over the surviving chains. ESS is effective sample size.
      required: [name, mean, sd, q5, q50, q95, mcse_mean, mcse_sd, rhat, ess_bulk, ess_tail, ess_mean, ess_var]
      properties:
        name: {type: string, description: "As the model gives it, such as `b[2]` or `log(dose)`."}
        mean: {type: number, nullable: true, description: The mean of the draws.}
        sd: {type: number, nullable: true, description: Their standard deviation.}
        q5: {type: number, nullable: true, description: Their 5% quantile.}
        q50: {type: number, nullable: true, description: Their median.}
        q95: {type: number, nullable: true, description: Their 95% quantile.}
        mcse_mean: {type: number, nullable: true, description: The Monte Carlo standard error of `mean`.}
        mcse_sd: {type: number, nullable: true, description: The Monte Carlo standard error of `sd`.}
        rhat: {type: number, nullable: true, description: "Rank-normalised split R-hat, which nears 1 as the chains agree."}
        nested_rhat: {type: number, nullable: true, description: "R-hat between groups of chains, if they are in groups."}
        ess_bulk: {type: number, nullable: true, description: The ESS of the rank-normalised draws.}
        ess_tail:
          type: number
          nullable: true
          description: The smaller ESS of the 5% and 95% quantiles. A discrete quantity may have none.
        ess_mean: {type: number, nullable: true, description: The ESS of the draws as they are.}
        ess_var: {type: number, nullable: true, description: The ESS of (x − mean)².}
        constant: {type: boolean, description: "True if it never varies, and so plays no part in the verdict."}
        unjudged:
          type: boolean
          description: True for a transformed parameter or a generated quantity that plays no part in the verdict. The notes say why.
        quantiles:
          type: array
          description: Those that `probs` asked for.
          items: {$ref: "#/components/schemas/Quantile"}
        derived: {type: boolean, description: True for a quantity that `derive` asked for.}

    Quantile:
      type: object
      description: A quantile that `probs` asked for.
      required: [probability, value]
      properties:
        probability: {type: number, description: As it was given.}
        value: {type: number, nullable: true, description: The quantile of the draws.}

    Check:
      type: object
      description: A figure of the data, and the range that the fit expects of it.
      required: [name, observed, low, high, passed]
      properties:
        name: {type: string, description: "What is measured, such as `dispersion`."}
        term: {type: string, description: "The predictor or the grouping that the check looks along, if any."}
        observed: {type: number, nullable: true, description: Its value in the data.}
        low: {type: number, nullable: true, description: The low end of its range.}
        high: {type: number, nullable: true, description: The high end.}
        passed: {type: boolean, description: False if the data are outside the range by enough to matter.}

    Predictions:
      type: object
      description: A regression's predictions for the rows of a file.
      required: [id, type, predictions, notes, warnings]
      properties:
        id: {type: string, description: The run.}
        type: {type: string, enum: [mean, response, link], description: What is predicted.}
        without_groupings:
          type: array
          description: "The groupings whose effects were set to 0, if `population` or `without` was given."
          items: {type: string}
        categories:
          type: array
          description: "Those of an ordinal response, if each prediction has `category_probabilities`."
          items: {type: string}
        predictions:
          type: array
          description: "One for each row, in order."
          items: {$ref: "#/components/schemas/Prediction"}
        notes:
          type: array
          description: "What the figures mean, and which rows or groups were unusual."
          items: {type: string}
        warnings:
          type: array
          description: What should be known before the figures are used.
          items: {type: string}

    Prediction:
      type: object
      description: A summary over the draws. Its figures are null for a row that lacks a value.
      required: [row, mean, sd, q5, q50, q95]
      properties:
        row: {type: integer, description: "The row of its file, counted from 1."}
        mean: {type: number, nullable: true, description: The mean.}
        sd: {type: number, nullable: true, description: The standard deviation.}
        q5: {type: number, nullable: true, description: The 5% quantile.}
        q50: {type: number, nullable: true, description: The median.}
        q95: {type: number, nullable: true, description: The 95% quantile.}
        quantiles:
          type: array
          description: "Those that `probs` asked for."
          items: {$ref: "#/components/schemas/Quantile"}
        category_probabilities:
          type: array
          description: "The mean probability of each of the `categories`."
          items: {type: number, nullable: true}

    LOO:
      type: object
      description: Leave-one-out cross-validation by Pareto-smoothed importance sampling.
      required: [id, model, draws, elpd_loo, se_elpd_loo, p_loo, se_p_loo, pareto_k_limit, pointwise, warnings]
      properties:
        id: {type: string, description: The run.}
        model: {type: string, description: "The model in a line, for people."}
        draws: {type: integer, description: "The draws used, over all chains."}
        elpd_loo: {type: number, nullable: true, description: The expected log predictive density. Higher is better.}
        se_elpd_loo: {type: number, nullable: true, description: "Its standard error, over the observations."}
        response_digest: {type: string, description: The same for two runs that predict the same responses. It is absent if they are not known.}
        p_loo: {type: number, nullable: true, description: The effective number of parameters.}
        se_p_loo: {type: number, nullable: true, description: Its standard error.}
        pareto_k_limit: {type: number, description: "A row's figures are reliable if its `pareto_k` is at most this."}
        pointwise:
          type: array
          description: The rows that were fitted.
          items: {$ref: "#/components/schemas/LOORow"}
        warnings:
          type: array
          description: What should be known before the figures are used.
          items: {type: string}

    LOORow:
      type: object
      description: One row's part in a `LOO`.
      required: [row, elpd, p, pareto_k, r_eff]
      properties:
        row: {type: integer, description: "The row of the file, or the place in `log_lik`, counted from 1."}
        elpd: {type: number, nullable: true, description: "Its term of `elpd_loo`."}
        p: {type: number, nullable: true, description: "Its term of `p_loo`."}
        pareto_k: {type: number, nullable: true, description: "The shape of the tail of its importance weights. Null beside an `elpd` means infinite."}
        observations: {type: integer, description: "How many observations `elpd` and `p` are the totals of, under frequency weights. It is absent if 1."}
        r_eff: {type: number, nullable: true, description: "The ESS of its likelihood, over the number of draws."}

    KFold:
      type: object
      description: Cross-validation by refitting.
      required: [id, fit_id, model, folds, elpd_kfold, se_elpd_kfold, pointwise, warnings]
      properties:
        id: {type: string, description: The run of the folds.}
        fit_id: {type: string, description: The fit that it judges.}
        model: {type: string, description: "The model in a line, for people."}
        folds: {type: integer, description: How many there are.}
        by: {type: string, description: "The column whose groups were left out whole, if any."}
        elpd_kfold: {type: number, nullable: true, description: The expected log predictive density. Higher is better.}
        se_elpd_kfold: {type: number, nullable: true, description: "Its standard error, over the groups of `by` or else over the observations."}
        response_digest: {type: string, description: The same for two runs that predict the same responses.}
        pointwise:
          type: array
          description: The rows that were fitted.
          items: {$ref: "#/components/schemas/KFoldRow"}
        warnings:
          type: array
          description: What should be known before the figures are used.
          items: {type: string}

    KFoldRow:
      type: object
      description: One row's part in a `KFold`.
      required: [row, fold, elpd]
      properties:
        row: {type: integer, description: "The row of its file, counted from 1."}
        fold: {type: integer, description: "The fold that left it out, counted from 1. For a weighted row, the first that left out any of it."}
        observations: {type: integer, description: "How many observations `elpd` is the total of, under frequency weights. It is absent if 1."}
        group: {type: integer, description: "Its level of `by`, counted from 1 in the order of first appearance."}
        elpd: {type: number, nullable: true, description: "Its term of `elpd_kfold`."}

    Comparison:
      type: object
      description: Runs on the same rows, ranked.
      required: [models, verdict, warnings]
      properties:
        models:
          type: array
          description: The one that predicts best comes first.
          items: {$ref: "#/components/schemas/ComparedModel"}
        verdict: {type: string, description: Says for people whether the lead is clear.}
        warnings:
          type: array
          description: What should be known before the figures are used.
          items: {type: string}

    ComparedModel:
      type: object
      description: One run, and how far it is behind the best.
      required: [id, model, method, elpd, se_elpd, elpd_diff, se_diff]
      properties:
        id: {type: string, description: The run.}
        model: {type: string, description: "The model in a line, for people."}
        method: {type: string, enum: [loo, kfold], description: How it was cross-validated.}
        elpd: {type: number, nullable: true, description: Its expected log predictive density.}
        se_elpd: {type: number, nullable: true, description: The standard error of that.}
        elpd_diff: {type: number, nullable: true, description: "Its `elpd` less the best one's."}
        se_diff: {type: number, nullable: true, description: "The standard error of that, from the differences row by row."}

    WorkerListing:
      type: object
      description: The workers of a coordinator.
      required: [workers]
      properties:
        workers:
          type: array
          description: In order of name.
          items: {$ref: "#/components/schemas/Worker"}

    Worker:
      type: object
      description: A worker, as its last heartbeat tells of it.
      required: [name, slots, busy, simd, runs]
      properties:
        name: {type: string, description: "Its given name or its host's, with a random suffix."}
        slots: {type: integer, description: Chains that it can run at once.}
        busy: {type: integer, description: Slots that hold a chain.}
        simd: {type: string, description: "The vector instructions that it uses: `avx512`, `avx2`, `neon`, or `portable` for none."}
        runs:
          type: array
          nullable: true
          description: The kinds of model that it can run, such as `builtin`. These are not the IDs of runs.
          items: {type: string}
        straggler: {type: string, description: "How it holds a run back, if it does: by being slow or silent, or holding a chain too long."}
        fetching: {type: string, description: "Which run's model is on its way to it, if one is, and how far that has come."}
        lacks: {type: string, description: "What keeps it from a running run's kind of model, such as stanli, if anything does."}
        too_old: {type: string, description: "What a running run needs and the worker's release lacks, if anything."}

    Deleted:
      type: object
      description: Names a run that is gone.
      required: [deleted]
      properties:
        deleted: {type: string, description: "Its ID, even if it was named as `latest`."}

    Compacted:
      type: object
      description: The size of the store's file.
      required: [bytes_before, bytes_after]
      properties:
        bytes_before: {type: integer, format: int64, description: Bytes before it was rewritten.}
        bytes_after: {type: integer, format: int64, description: Bytes afterwards.}

    Health:
      type: object
      description: The answer of a coordinator that can do its work.
      required: [status]
      properties:
        status: {type: string, enum: [ok], description: Always `ok`.}
