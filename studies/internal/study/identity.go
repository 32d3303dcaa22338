package study

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/queuelab/queuelab/orchestrator"
)

// thisBuild tells this program from any other, such as the same one with a changed manager.
var thisBuild = sync.OnceValues(func() (string, error) {
	// Linux keeps the running program under this name, even once a new build has taken its path.
	if sum, err := digestOfFile("/proc/self/exe"); err == nil {
		return sum, nil
	}
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	return digestOfFile(path)
})

func digestOfFile(path string) (string, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", err
	}
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return fmt.Sprintf("%x", h.Sum(nil)[:16]), err
}

// inputs keeps the digests of the files that a study's runs share, by path.
type inputs map[string]string

// digest covers what decides a run's result. The plan holds what was read from
// the files that the scenario names, except for video.
func (seen inputs) digest(job orchestrator.Job) string {
	h := sha256.New()
	fmt.Fprintf(h, "%q %q %q %q", job.Scenario.YAML, job.Runtime, job.Capture, job.Image)
	spell(h, reflect.ValueOf(job.Scenario.Plan))
	for _, v := range job.Scenario.Plan.Videos {
		for _, file := range []string{v.File, v.Mask} {
			if _, ok := seen[file]; !ok && file != "" {
				seen[file], _ = digestOfFile(file) // a file that cannot be read is refused with the job
			}
			fmt.Fprint(h, " ", seen[file])
		}
	}
	return fmt.Sprintf("%x", h.Sum(nil)[:16])
}

// spell writes all that v holds, with no address, and maps in order.
func spell(w io.Writer, v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		spell(w, v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			spell(w, v.Field(i))
		}
	case reflect.Slice, reflect.Array:
		fmt.Fprintf(w, "[%d]", v.Len())
		for i := range v.Len() {
			spell(w, v.Index(i))
		}
	case reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(fmt.Sprint(a), fmt.Sprint(b)) })
		for _, key := range keys {
			spell(w, key)
			spell(w, v.MapIndex(key))
		}
	case reflect.Func, reflect.Chan:
	default:
		fmt.Fprint(w, v, ";")
	}
}
