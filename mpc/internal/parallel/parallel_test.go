package parallel

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
)

func onCores(t *testing.T, test func(*testing.T)) {
	t.Helper()
	for _, cores := range []int{1, 4} {
		t.Run(fmt.Sprint("cores=", cores), func(t *testing.T) {
			defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
			test(t)
		})
	}
}

func TestBatchesAreTheSameOnAnyCores(t *testing.T) {
	onCores(t, func(t *testing.T) {
		withSize := func(batch []int) (answers []int) {
			for _, x := range batch {
				answers = append(answers, 10*x+len(batch))
			}
			return answers
		}
		if got, want := Batches([]int{1, 2, 3, 4, 5}, 2, withSize), []int{12, 22, 32, 42, 51}; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
		if got := Batches(nil, 2, withSize); len(got) != 0 {
			t.Errorf("no questions gave %v", got)
		}
	})
}

func TestAPanicReachesTheCaller(t *testing.T) {
	onCores(t, func(t *testing.T) {
		defer func() {
			if cause := fmt.Sprint(recover()); !strings.Contains(cause, "index out of range") {
				t.Errorf("got %s", cause)
			}
		}()
		results := make([]int, 3)
		Each(4, func(i int) { results[i] = i })
	})
}
