# Made-up contracts for the demo's synthetic trace. alpha is the best CDN and the dearest.
epoch: 1m
mbps_per_viewer: 2.5
policy: budget
billing: {period: week, timezone: UTC}
cdns:
  - name: alpha
    billing: p95
    commit: 2000
    tiers: [{up_to: 20000, price: 1.25}, {price: 1.0}]
  - name: beta
    billing: daily_peak
    tiers: [{price: 0.95}]
  - name: gamma
    billing: peak
    tiers: [{up_to: 10000, price: 0.65}, {price: 0.5}]
