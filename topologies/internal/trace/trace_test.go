package trace

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/queuelab/queuelab/internal/badinput"
	"github.com/queuelab/queuelab/internal/plan"
)

const ms = time.Millisecond

func TestOneLineIsTwelveMegabits(t *testing.T) {
	got, err := Parse("t", []byte("1\n"), Layout{})
	if err != nil || got.Mean != 12e6 || Median(got.Trace) != 12e6 || got.Period != ms {
		t.Fatalf("got %v, %v", got, err)
	}
}

func TestMahimahiAsPeopleSaveIt(t *testing.T) {
	want := []time.Duration{0, 2 * ms, 2 * ms, 10 * ms}
	for _, text := range []string{
		"0\n2\n2\n10\n",
		"\ufeff0\r\n2\r\n2\r\n10",
		"0\r2\r2\r10\r",
		"# uplink, 1 of 2\n\n 0\n2 # twice\n2\t\n010\n\n",
		"\xff\xfe0\x00\n\x002\x00\n\x002\x00\n\x001\x000\x00",
	} {
		if got, err := Parse("t", []byte(text), Layout{}); err != nil || !slices.Equal(got.Opportunities, want) || got.Mean != 4.8e6 {
			t.Errorf("%q gives %v, %v", text, got, err)
		}
	}
}

func TestTheMedianOfOpportunitiesIsOverSeconds(t *testing.T) {
	got, err := Parse("t", []byte(strings.Repeat("500\n", 100)+"1500\n1600\n3000\n"), Layout{})
	if err != nil || Median(got.Trace) != 24e3 {
		t.Fatalf("got %v, %v", got, err)
	}
}

var (
	mbit = Layout{Unit: 1e6}
	kbit = Layout{Unit: 1e3}
)

// tables all say 1.5 Mbit/s for a second, nothing for a second, and 4.25 Mbit/s for two.
var tables = map[string]Layout{
	"0 1.5\n1 0\n2 4.25\n4 9\n":                                                                                         mbit,
	"\ufeff0.0\t1.5\r\n1.0\t0\r\n2.0\t4.25\r\n4.0\t9":                                                                   mbit,
	"0,0 1,5\n1,0 0\n2,0 4,25\n4,0 9\n":                                                                                 mbit,
	"0, 1.5\n1, 0\n2, 4.25 # fast\n4, 9\n":                                                                              mbit,
	"Bus ride 3\n\n  0   1.5\n  1   0\n  2   4.25\n  4   9\n":                                                           mbit,
	"0\t1.5\n1\t\t0\n2 4.25\n4  9\n":                                                                                    mbit,
	"1700000000 1.5e6\n1700000001 0\n1700000002 4.25e6\n1700000004 0\n":                                                 {Unit: 1},
	"0 1.5Mbit\n1 0\n2 4250kbit\n4 0\n":                                                                                 {},
	"# time (ms) rate (kB/s)\n0 187.5\n1000 0\n2000 531.25\n4000 0\n":                                                   {},
	"rateKbps,timeMs\n1500,0\n0,1000\n4250,2000\n0,4000\n":                                                              {},
	"time,bw\ns,Mbit/s\n0,1.5\n1,0\n2,4.25\n4,9\n":                                                                      {},
	"sep=;\nDrive 7;;\n;;\nZeit;Ort;Rate [Mbps]\n0;a;1,5\n1;b;0\n;;\n2;\"c;d\";4,25\n4;e;9\n":                           {Time: "zeit", Rate: "Rate"},
	"t,rate\n0,\"1,500.0\"\n1,0\n2,\"4,250\"\n4,0\n":                                                                    kbit,
	"t;rate\n0;1.500\n1;0,0\n2;4 250\n4;0\n":                                                                            kbit,
	"t;rate\n0;1,500\n1;0\n2;4,250\n4;0\n":                                                                              {Unit: 1e6, Decimal: ','},
	"7|0|1500\n7|1|0\n7|2|4250\n7|4|0\n":                                                                                {Time: "2", Rate: "3", Unit: 1e3},
	"time,mbps\n23:59:58,1.5\n23:59:59,0\n00:00:00,4.25\n00:00:02,1\n":                                                  {},
	"time,mbps\n1/31/2024 11:59:59 PM,1.5\n2/1/2024 12:00:00 AM,0\n2/1/2024 12:00:01 AM,4.25\n2/1/2024 12:00:03 AM,1\n": {},
	"time,mbps\n2024-03-31T01:59:59.5+01:00,1.5\n2024-03-31T03:00:00.5+02:00,0\n2024-03-31T01:00:01.5Z,4.25\n2024-03-31 01:00:03.5,1\n": {},
	"Timestamp,Speed,DL_bitrate,UL_bitrate\n2019.12.16_11.49.59,3,1000,1\n2019.12.16_11.49.59,3,2000,1\n2019.12.16_11.49.59,3,-,1\n" +
		"2019.12.16_11.50.00,-,0,1\n2019.12.16_11.50.01,3,4250,1\n2019.12.16_11.50.02,3,-,1\n2019.12.16_11.50.03,3,,\n": {Time: "Timestamp", Rate: "DL_bitrate", Unit: 1e3},
	`{"type": "video", "downlink": {}, "uplink": {"trace_pattern": [{"duration": 1000, "capacity": 1500, "loss": 0, "time": 0},
		{"duration": 1000, "capacity": 0}, {"duration": 0, "capacity": 7}, {"duration": "2000", "capacity": 4250.0}]}}`: {},
}

func TestEveryFormGivesTheSameSteps(t *testing.T) {
	want := []plan.Step{{Rate: 1.5e6}, {At: time.Second, Before: 187_500}, {At: 2 * time.Second, Rate: 4.25e6, Before: 187_500}}
	for text, layout := range tables {
		got, err := Parse("t", []byte(text), layout)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if !slices.Equal(got.Steps, want) || got.Period != 4*time.Second || got.Mean != 2.5e6 || Median(got.Trace) != 4.25e6 || got.HasDelay || got.HasLoss {
			t.Errorf("%q gives %+v", text, got.Trace)
		}
	}
}

func TestDelays(t *testing.T) {
	for text, layout := range map[string]Layout{
		"time,rate_mbps,delay_ms\n0,1,-\n1,1,20\n2,1,35\n3,1,\n4,1,1\n": {},
		"0 1 0.04\n2 1 0.07\n4 1 0\n":                                   {Unit: 1e6, RoundTrip: "3", DelayUnit: 1e9},
		`{"uplink": {"trace_pattern": [{"duration": 1000, "capacity": 1000}, {"duration": 1000, "capacity": 1000, "rtt": 40},
			{"duration": 2000, "capacity": 1000, "rtt": 70}]}}`: {},
	} {
		want := &plan.Trace{Name: "t", Period: 4 * time.Second, HasDelay: true, Mean: 1e6, LeastDelay: 20 * ms, MeanDelay: 27500 * time.Microsecond, MostDelay: 35 * ms,
			Steps: []plan.Step{{Rate: 1e6, Delay: 20 * ms}, {At: 2 * time.Second, Rate: 1e6, Delay: 35 * ms, Before: 250_000}}}
		if got, err := Parse("t", []byte(text), layout); err != nil || !reflect.DeepEqual(got.Trace, want) {
			t.Errorf("%q gives %+v, %v", text, got.Trace, err)
		}
	}
	got, err := Parse("t", []byte("time,rate_mbps,rtt\n0,1,5\n1,-,5\n2,1,5\n"), Layout{})
	if remarks := strings.Join(got.Remarks, "; "); err != nil || got.HasDelay || !strings.Contains(remarks, "rtt is not used") || !strings.Contains(remarks, "1 of its 2 times have no rate") {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadTraces(t *testing.T) {
	for _, c := range []struct {
		text   string
		layout Layout
		want   string
	}{
		{"", Layout{}, "no time above 0"},
		{"0\n0\n", Layout{}, "no time above 0"},
		{"5\n\n3\n", Layout{}, "t:3:1: 3 comes after 5"},
		{"1\n2.5\n", Layout{}, `t:2:1: "2.5" is not a whole number`},
		{"-1\n", Layout{}, "not a whole number"},
		{"1700000000000\n", Layout{}, "count from the start"},
		{strings.Repeat("9", 30), Layout{}, "count from the start"},
		{"1\n2\n", mbit, "has one column"},
		{"0 1\n1 2\n", Layout{}, "t:1:1: the file does not state the unit of the rate: write trace: {file: t, unit: Mbit}"},
		{"time,rate,delay\n0,1,5\n1,2,5\n", Layout{Unit: 1, Delay: "delay"}, "add delay_unit: ms"},
		{"1700000000000 1\n1700000001000 2\n", mbit, "cannot be in seconds: add time_unit"},
		{"0 1\n2 1\n1 1\n", mbit, "t:3:1: the time 1 comes after 2"},
		{"0 fast\n1 1\n2 1\n", mbit, `t:1:1: the rate "fast" is not a number`},
		{"about0 1.5\n1 1\n2 1\n", mbit, `t:1:1: the time "about0" is not a number`},
		{"\uff10 \uff11\n1 1\n2 1\n", mbit, "t:1:1: the rate"},
		{"43815.4930 1\n43815.4931 1\n", mbit, "a spreadsheet's count of days"},
		{"0 1\n1 -1\n", mbit, "t:2:1: the rate -1 is not between 0 and"},
		{"0 1\n1 1e999\n", mbit, "is not between 0 and"},
		{"0 1\n", mbit, "needs two times or more"},
		{"0 0\n1 0\n", mbit, "carries nothing"},
		{"0 1 5\n1 1 5\n", mbit, "3 columns and no header"},
		{"time,rate\n0,1\n1,2,5\n", mbit, "t:3:1: this row has 3 columns"},
		{"t;rate\n0;1,500\n1;0\n", mbit, "add decimal: comma or decimal: point"},
		{"time,dl_rate,ul_rate\n0,1,1\n1,1,1\n", mbit, "time: time, rate: dl_rate}. The columns are time, dl_rate, ul_rate"},
		{"Title\ntime,rate\n0,1\n1,1\n", Layout{Rate: "rtae"}, `t:2:1: rate: there is no column "rtae": did you mean "rate"`},
		{"time,mbps\n01/01/2024 10:00,1\n01/01/2024 25:00,1\n", Layout{}, "t:3:1: \"01/01/2024 25:00\" is not a date"},
		{"time,mbps\n02/02/2024 10:00,1\n02/03/2024 10:00,1\n", Layout{}, "the day may come before or after the month"},
		{"{\n\"uplink\": }", Layout{}, "t:2:11: this is not valid JSON"},
		{`{"rates": [1, 2]}`, Layout{}, "no steps in uplink.trace_pattern"},
		{"{\"uplink\": {\"trace_pattern\": [\n {\"duration\": 1, \"capacity\": 1},\n {\"duration\": 1}]}}", Layout{}, "t:3:2: a step needs"},
		{`{"uplink": {"trace_pattern": [{"duration": 1, "capacity": 1, "loss": 5}]}}`, Layout{}, "a loss of 5 is out of range: write 0 to 1"},
		{"\x1f\x8b\x08\x00", Layout{}, "compressed with gzip"},
		{"\xd4\xc3\xb2\xa1\x02\x00", Layout{}, "a packet capture"},
		{"<!DOCTYPE html>\n<html>", Layout{}, "download the raw file"},
		{`{"start": {"connected": []}, "intervals": []}`, Layout{}, "iperf3's JSON"},
		{`[{"duration_ms": 1, "bandwidth_kbps": 1}]`, Layout{}, "Sabre"},
		{"1 2 59.8 10.7 5000 1000\n2 3 59.8 10.7 5000 1000\n", mbit, "raw HSDPA"},
	} {
		if _, err := Parse("t", []byte(c.text), c.layout); !badinput.Is(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q gives %v; want %q", c.text, err, c.want)
		}
	}
}

func TestTooManyRows(t *testing.T) {
	if _, err := Parse("t", []byte(strings.Repeat("0 1\n", maxSteps+1)), mbit); err == nil || !strings.Contains(err.Error(), "more than the limit of 1000000 lines") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("0\n2 # c\r\n\n10"), "", "", "", 0.0)
	f.Add([]byte("\xff\xfe1\x00"), "", "", "", 0.0)
	f.Add([]byte("t,rate,delay_ms\n0,1,2\n1,2,3\n"), "t", "2", "delay_ms", 1e3)
	for text, layout := range tables {
		f.Add([]byte(text), layout.Time, layout.Rate, "", layout.Unit)
	}
	f.Fuzz(func(t *testing.T, data []byte, times, rates, delays string, unit float64) {
		if unit != 0 && unit != 1 && unit != 1e3 {
			unit = 1e6
		}
		got, err := Parse("t", data, Layout{Time: times, Rate: rates, Delay: delays, Unit: unit})
		if err != nil {
			if !badinput.Is(err) {
				t.Fatal(err)
			}
			return
		}
		sound := slices.IsSorted(got.Opportunities) && got.Mean > 0 && got.Period >= ms && got.Period <= maxTime && got.Lag >= 0 && Median(got.Trace) >= 0
		for i, s := range got.Steps {
			sound = sound && (i > 0 || s.At == 0) && s.At < got.StepEnd(i) && s.Rate >= 0 && s.Rate <= maxRate && s.Delay >= 0 && s.Delay <= maxDelay && s.Loss <= 1
		}
		if !sound {
			t.Fatalf("got %+v", got.Trace)
		}
	})
}
