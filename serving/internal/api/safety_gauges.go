package api

import "github.com/livesteer/livesteer/serving/internal/replica"

func safetyGauges(out scrape, v *replica.View) {
	out.flag("controller_failed", "1 while the last splits are held because the controller failed.", v.Failed)
	out.gauge("skipped_entries", "Entries of the log that were skipped in part, after a fault in the program.",
		new(float64(v.Skipped)))
	out.flag("probes_all_fail", "1 while every CDN's probe fails.", v.Probes.AllFail)
	failing := out.family("cdn_probe_fails", "1 while the CDN's probe fails and another's succeeds.", "cdn")
	for _, cdn := range v.Config.CDNNames() {
		up, probed := v.Probes.Up[cdn]
		failing(oneIf(probed && !up), cdn)
	}

	beyond, allBad := 0.0, 0.0
	for _, d := range v.Decisions.Groups {
		beyond, allBad = beyond+oneIf(d.BeyondTraining), allBad+oneIf(d.NoSoundCDN)
	}
	out.gauge("groups_beyond_training", "Groups whose audience is far outside what the model has seen.", &beyond)
	out.gauge("groups_without_sound_cdn", "Groups for which every CDN looks bad.", &allBad)
}
