package grafana

import (
	"bytes"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v4"

	"github.com/queuelab/queuelab/dashboards"
	"github.com/queuelab/queuelab/internal/testkit/influxtest"
	"github.com/queuelab/queuelab/results/influx"
)

type service struct {
	Image          string
	Ports, Volumes []string
	Environment    map[string]string
	Healthcheck    struct{ Test []string }
}

// compose returns the services with their variables at the defaults.
func compose(t *testing.T) map[string]service {
	data, err := os.ReadFile(root + "/docker-compose.yml")
	must(t, err)
	var file struct{ Services map[string]service }
	must(t, yaml.Unmarshal(regexp.MustCompile(`\$\{\w+:-([^}]*)\}`).ReplaceAll(data, []byte("$1")), &file))
	return file.Services
}

// onHost returns the file of the repository that a container sees at a path.
func (s service) onHost(t *testing.T, inside string) string {
	for _, volume := range s.Volumes {
		parts := strings.Split(volume, ":")
		if rest, ok := strings.CutPrefix(inside, parts[1]); ok {
			file := filepath.Join(root, parts[0], rest)
			_, err := os.Stat(file)
			must(t, err)
			return file
		}
	}
	t.Fatalf("nothing is mounted at %s", inside)
	return ""
}

func TestTheWrittenStackIsTheRepositorys(t *testing.T) {
	dir := t.TempDir()
	_, err := dashboards.WriteStack(dir)
	must(t, err)
	ours, err := os.ReadFile(root + "/docker-compose.yml")
	must(t, err)
	written, err := os.ReadFile(dir + "/docker-compose.yml")
	if err != nil || !bytes.Equal(written, Standalone(ours)) {
		t.Fatalf("dashboards/grafana/docker-compose.yml is out of date: run `go generate ./dashboards/...` (%v)", err)
	}
	mounts := regexp.MustCompile(`- (\./[^:]*):`).FindAllSubmatch(written, -1)
	for _, mount := range mounts {
		if entries, _ := os.ReadDir(filepath.Join(dir, string(mount[1]))); len(entries) == 0 {
			t.Errorf("nothing is in %s", mount[1])
		}
	}
	if len(mounts) != 3 {
		t.Errorf("%d folders are mounted", len(mounts))
	}
}

func TestComposeAcceptsTheFile(t *testing.T) {
	if testing.Short() {
		t.Skip("needs docker-compose")
	}
	written := t.TempDir()
	_, err := dashboards.WriteStack(written)
	must(t, err)
	command := []string{"docker", "compose"}
	if _, err := exec.LookPath("docker-compose"); err == nil {
		command = []string{"docker-compose"}
	}
	for _, dir := range []string{root, written} {
		if out, err := exec.Command(command[0], append(command[1:], "-f", dir+"/docker-compose.yml", "config", "-q")...).CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, out)
		}
	}
}

func TestServicesArePinnedAndWhereARunLooks(t *testing.T) {
	stack, services := influx.ComposeStack(func(string) string { return "" }), compose(t)
	for name, address := range map[string]string{"influxdb": stack.Influx, "grafana": stack.Grafana} {
		s := services[name]
		if !regexp.MustCompile(`:\d+\.\d+\.\d+$`).MatchString(s.Image) || len(s.Healthcheck.Test) == 0 ||
			len(s.Ports) != 1 || !strings.HasPrefix("http://"+s.Ports[0], address+":") || !strings.HasPrefix(s.Ports[0], "127.0.0.1:") ||
			s.Volumes[0] != name+":/var/lib/"+name {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

type (
	dataSources struct {
		APIVersion  int `yaml:"apiVersion"`
		Datasources []struct {
			Name, UID, Type, Access, URL string
			IsDefault                    bool              `yaml:"isDefault"`
			JSONData                     map[string]string `yaml:"jsonData"`
			SecureJSONData               map[string]string `yaml:"secureJsonData"`
		}
	}
	providers struct {
		APIVersion int `yaml:"apiVersion"`
		Providers  []struct {
			Name, Type, Folder string
			Options            struct{ Path string }
		}
	}
)

// provisioning reads a file as the container would, and refuses keys that T lacks.
func provisioning[T dataSources | providers](t *testing.T, grafana service, name string) (file T) {
	data, err := os.ReadFile(grafana.onHost(t, path.Join("/etc/grafana/provisioning", name)))
	must(t, err)
	expanded := os.Expand(string(data), func(key string) string { return grafana.Environment[key] })
	must(t, yaml.Load([]byte(expanded), &file, yaml.WithKnownFields()))
	return file
}

func TestProvisioningJoinsTheParts(t *testing.T) {
	grafana := compose(t)["grafana"]
	source := provisioning[dataSources](t, grafana, "datasources/influxdb.yaml").Datasources[0]
	if source.Type != "influxdb" || source.URL != "http://influxdb:8086" || source.JSONData["dbName"] != influx.Database ||
		source.JSONData["httpHeaderName1"] != "Authorization" || !strings.HasPrefix(source.SecureJSONData["httpHeaderValue1"], "Token ") {
		t.Errorf("the data source is %+v", source)
	}
	provider := provisioning[providers](t, grafana, "dashboards/queuelab.yaml").Providers[0]
	if got := grafana.onHost(t, provider.Options.Path); got != filepath.Clean(committed) {
		t.Errorf("dashboards are read from %s", got)
	}
	grafana.onHost(t, grafana.Environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
	for _, b := range committedBoards(t) {
		for _, p := range b.Panels {
			if p.Datasource.UID != source.UID {
				t.Errorf("%s, %s: data source %q", b.UID, p.Title, p.Datasource.UID)
			}
		}
		for _, v := range b.Templating.List {
			if v.Datasource.UID != source.UID {
				t.Errorf("%s, %s: data source %q", b.UID, v.Name, v.Datasource.UID)
			}
		}
	}
}

func TestTheHealthCheckMakesInfluxDBOurs(t *testing.T) {
	services := compose(t)
	var settings []string
	for key, value := range services["influxdb"].Environment {
		settings = append(settings, key+"="+value)
	}
	server := influxtest.Start(t, settings...)
	check := services["influxdb"].Healthcheck.Test[1:]
	aimed := 0
	for i := range check {
		if rest, ok := strings.CutPrefix(check[i], "http://127.0.0.1:8086"); ok {
			check[i], aimed = server.URL+rest, aimed+1
		}
	}
	if aimed != 1 {
		t.Fatalf("cannot aim %q at the test's server", check)
	}
	for range 2 {
		if out, err := exec.Command(check[0], check[1:]...).CombinedOutput(); err != nil || strings.Contains(string(out), "error") {
			t.Fatalf("%v: %s", err, out)
		}
	}
	server.Token = services["grafana"].Environment["QUEUELAB_SOURCE_TOKEN"]
	server.Query(t, "SHOW RETENTION POLICIES ON "+influx.Database)
	for range 50 { // a busy machine may miss Detect's limit
		if influx.Detect(t.Context(), influx.Stack{Influx: server.URL}) != nil {
			return
		}
	}
	t.Error("a run would not use this server")
}
