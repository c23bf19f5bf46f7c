package web

import (
	"errors"
	"mime"
	"net/http"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/heartwire/heartwire/internal/export"
	"github.com/heartwire/heartwire/internal/recording"
	"github.com/heartwire/heartwire/internal/report"
)

// maxDownloads bounds what downloads take: each holds a recording's results in memory, and its signal in a temporary file.
const maxDownloads = 4

func (d *dashboard) serveReport(w http.ResponseWriter, r *http.Request) error {
	return d.withRecording(r, func(stored *export.Recording) error {
		setAttachment(w, contentTypes[".html"], stored.Name()+".html")
		w.Header().Set("Content-Security-Policy", report.ContentSecurityPolicy)
		return report.Write(w, r.PathValue("device")+", recording "+r.PathValue("recording"), stored.Capture)
	})
}

func (d *dashboard) serveExport(w http.ResponseWriter, r *http.Request) error {
	format, err := export.ParseFormat(r.PathValue("format"))
	if err != nil {
		return status.Error(codes.InvalidArgument, err.Error())
	}
	return d.withRecording(r, func(stored *export.Recording) error {
		setAttachment(w, format.ContentType(), stored.FileName(format))
		return stored.Write(w, format)
	})
}

// withRecording fetches the whole of the recording that a request names.
func (d *dashboard) withRecording(r *http.Request, use func(*export.Recording) error) error {
	if !d.downloads.TryAcquire(1) {
		return status.Errorf(codes.ResourceExhausted, "%d downloads are under way, which is the limit: try again shortly", maxDownloads)
	}
	defer d.downloads.Release(1)
	stored, err := export.Open(r.Context(), d.service, export.Request{Device: r.PathValue("device"), Recording: r.PathValue("recording")})
	if errors.Is(err, recording.ErrEmpty) {
		return status.Error(codes.FailedPrecondition, err.Error())
	}
	if err != nil {
		return err
	}
	defer stored.Close()
	return use(stored)
}

func setAttachment(w http.ResponseWriter, contentType, fileName string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": fileName}))
}
