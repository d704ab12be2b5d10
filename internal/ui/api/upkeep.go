package api

import "net/http"

func (s *Server) compact(w http.ResponseWriter, _ *http.Request) error {
	before, after, err := s.Coordinator.Compact()
	if err != nil {
		return err
	}
	return respond(w, http.StatusOK, Compacted{Before: before, After: after})
}

func (s *Server) workers(w http.ResponseWriter, _ *http.Request) error {
	return respond(w, http.StatusOK, workerListing{Workers: s.Coordinator.Workers()})
}

func (s *Server) health(w http.ResponseWriter, _ *http.Request) error {
	if err := s.Coordinator.Healthy(); err != nil {
		return newError(CodeUnavailable, err.Error())
	}
	return respond(w, http.StatusOK, Health{Status: "ok"})
}
