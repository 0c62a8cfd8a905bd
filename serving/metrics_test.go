package serving

import (
	"math"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/livesteer/livesteer/serving/internal/api"
)

func TestMetricsAgreeWithTheRoutesAndTheAlertRules(t *testing.T) {
	ts := newTestServer(t, "")
	ts.postEpochs(0, 30)
	ts.postEpochs(30, 31)
	missed, arrived := 0.0, 0.0
	for _, group := range []string{"europe", "americas"} {
		actual := 0.0
		for _, row := range testEpochs(31, 32) {
			if row.Group == group {
				actual += row.NewViewers
			}
		}
		missed += math.Abs(getJSON[api.GroupForecast](ts, "/v1/forecasts/"+group).Steps[0].Arrivals - actual)
		arrived += actual
	}
	ts.restart() // so that only the next epoch is scored
	ts.postEpochs(31, 32)
	ts.postEpochs(32, 33)
	ts.expect(http.StatusOK, http.MethodPut, "/v1/drains/beta", `{"for": "1h"}`)
	ts.expect(http.StatusNotFound, http.MethodGet, "/secret-path", nil)

	text, values := ts.expect(http.StatusOK, http.MethodGet, "/metrics", nil), map[string]float64{}
	for _, sample := range regexp.MustCompile(`(?m)^livesteer_(.*) (\S+)$`).FindAllStringSubmatch(text, -1) {
		values[sample[1]], _ = strconv.ParseFloat(sample[2], 64)
	}
	bill := ts.bill()
	for name, want := range map[string]float64{
		"bill": bill.Total, "bill_projected": bill.Projected, "qos": *bill.QoS.Mean, "qos_target": bill.QoS.Target,
		`split{cdn="alpha",group="europe"}`: ts.decision("europe").Split["alpha"], `cdn_drained{cdn="beta"}`: 1,
		"forecast_error_ratio": missed / arrived, "leader": 1, "stale": 0, "rows_total": 12,
		"live": 0, "skipped_entries": 0, "storage_too_few_replicas": 0,
		`http_requests_total{code="200",route="POST /v1/observations"}`: 2, `http_requests_total{code="404",route="unknown"}`: 1,
	} {
		if got, found := values[name]; !found || math.Abs(got-want) > 1e-9 {
			t.Errorf("%s is %v (found: %v), want %v", name, got, found, want)
		}
	}

	rules, err := os.ReadFile("../deploy/alerts.yaml")
	must(t, err)
	for _, name := range regexp.MustCompile(`livesteer_\w+`).FindAllString(string(rules), -1) {
		if name != "livesteer_qos_projected" && !strings.Contains(text, "\n"+name) { // only a period plan projects QoS
			t.Errorf("the alert rules use %s, which is not exported", name)
		}
	}
}
