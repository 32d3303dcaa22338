// Package e2e tests the built program on real runtimes.
package e2e

import (
	"testing"

	"github.com/queuelab/queuelab/internal/testkit/labtest"
)

func TestMain(m *testing.M) { labtest.Main(m) }
