package atomicfile_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/heartwire/heartwire/internal/atomicfile"
)

func TestAFileIsReplacedWholeOrNotAtAll(t *testing.T) {
	dir := t.TempDir()
	path, link := filepath.Join(dir, "file"), filepath.Join(dir, "link")
	if err := errors.Join(os.WriteFile(path, []byte("old"), 0o600), os.Symlink(path, link)); err != nil {
		t.Fatal(err)
	}
	long := strings.Repeat("new", 100000)
	for _, c := range []struct {
		failure error
		want    string
	}{{io.ErrShortWrite, "old"}, {nil, long}} {
		err := atomicfile.Write(link, func(out io.Writer) error {
			_, err := io.WriteString(out, long)
			return errors.Join(err, c.failure)
		})
		content, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(dir)
		if stat, _ := os.Stat(path); !errors.Is(err, c.failure) || string(content) != c.want || len(entries) != 2 || stat.Mode().Perm() != 0o600 {
			t.Errorf("got %v, %.9q with mode %v, among %d files", err, content, stat.Mode(), len(entries))
		}
	}
}

func TestAnErrorNamesTheFileAndNotItsDraft(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent", "file")
	if err := atomicfile.Check(path); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}
