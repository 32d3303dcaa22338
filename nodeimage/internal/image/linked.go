package image

import (
	"debug/elf"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// loaderName is what ps and top show for a dynamically linked agent.
const loaderName = "queuelab-ld"

// linkedFiles returns the loader and the libraries that a program needs, or
// nothing if it is static. It takes the libraries that the loader chose, from
// the process's memory map, but only those that the program links to: what was
// loaded later must not change the image.
func linkedFiles(program, maps string) ([]file, error) {
	main, err := readObject(program)
	if err != nil || main.loader == "" {
		return nil, err
	}
	mapped, err := mappedObjects(maps)
	if err != nil {
		return nil, err
	}
	loader, err := readObject(main.loader)
	if err != nil {
		return nil, err
	}
	files := []file{{loaderName, main.loader}}
	// The loader answers to its own name, which under musl is that of libc.
	seen := map[string]bool{loader.soname: true}
	for queue := main.needed; len(queue) > 0; queue = queue[1:] {
		name := queue[0]
		if seen[name] {
			continue
		}
		seen[name] = true
		i := slices.IndexFunc(mapped, func(o object) bool { return o.soname == name || filepath.Base(o.path) == name })
		if i < 0 {
			return nil, fmt.Errorf("the library %s is not where it was loaded from: run queuelab again, or build it with CGO_ENABLED=0", name)
		}
		files, queue = append(files, file{name, mapped[i].path}), append(queue, mapped[i].needed...)
	}
	return files, nil
}

// An object is an ELF program or library.
type object struct {
	path, soname, loader string
	needed               []string
}

func readObject(path string) (object, error) {
	o := object{path: path}
	f, err := elf.Open(path)
	if err != nil {
		return o, err
	}
	defer f.Close()
	for _, segment := range f.Progs {
		if segment.Type == elf.PT_INTERP {
			name, err := io.ReadAll(segment.Open())
			if err != nil {
				return o, err
			}
			o.loader = strings.TrimRight(string(name), "\x00")
		}
	}
	if names, err := f.DynString(elf.DT_SONAME); err == nil && len(names) > 0 {
		o.soname = names[0]
	}
	o.needed, err = f.ImportedLibraries()
	return o, err
}

func mappedObjects(maps string) ([]object, error) {
	text, err := os.ReadFile(maps)
	if err != nil {
		return nil, err
	}
	var objects []object
	for line := range strings.Lines(string(text)) {
		fields, path, isFile := strings.Cut(strings.TrimSuffix(line, "\n"), "/")
		if !isFile || !strings.Contains(fields, " r-x") {
			continue
		}
		// One that cannot be read is missed only if it is needed.
		if o, err := readObject("/" + path); err == nil {
			objects = append(objects, o)
		}
	}
	return objects, nil
}
