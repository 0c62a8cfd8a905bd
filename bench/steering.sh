#!/bin/bash
# Compares the steering route under wrk with nginx serving the same bytes as a static file, in alternating rounds.
# Needs go, nginx, wrk and curl. Run it on a quiet machine:
#
#   bench/steering.sh [SECONDS [ROUNDS]]
#
# It exits with 1 if first requests or reloads reach under 40% of nginx's median rate.
set -euo pipefail
seconds=${1:-5} rounds=${2:-3}
static=127.0.0.1:${NGINX_PORT:-$((20000 + RANDOM % 10000))}
PATH=$PATH:/usr/sbin

dir=$(mktemp -d)
chmod 755 "$dir" # for nginx's workers
pids=()
trap 'kill "${pids[@]}" 2>/dev/null || true; wait; rm -rf "$dir"' EXIT
(cd "$(dirname "$0")/.." && go build -o "$dir/livesteer" ./cmd/livesteer)
cd "$dir"

# The route runs no model, so a model of a flat trace will do.
cat >config.yaml <<EOF
cdns:
  - {name: alpha, billing: peak, tiers: [{price: 0.9}]}
  - {name: beta, billing: p95, tiers: [{price: 0.7}]}
  - {name: gamma, billing: volume, tiers: [{price: 0.02}]}
EOF
awk 'BEGIN {
  print "time,group,cdn,viewers,new_viewers,startup_s"
  split("alpha beta gamma", cdns)
  for (t = 0; t < 2880; t++) for (c = 1; c <= 3; c++)
    printf "2026-01-%02dT%02d:%02d:00Z,europe,%s,%d,%d,%.3f\n", 5 + t / 1440, t / 60 % 24, t % 60, cdns[c],
      1000 + 50 * rand(), 50 + 10 * rand(), 0.5 + 0.1 * c + 0.05 * rand()
}' >trace.csv
./livesteer train --config config.yaml --trace trace.csv --out model --effort 0.01 >train.log 2>&1 || { cat train.log >&2; exit 1; }
./livesteer serve --config config.yaml --model model --data data --listen 127.0.0.1:0 2>serve.log &
pids+=($!)

# await waits until the server that was started last has written something to a file, and fails if it has ended.
await() {
  until grep -qs "$1" "$2"; do
    kill -0 "${pids[-1]}" 2>/dev/null || { cat "$2" >&2; exit 1; }
    sleep 0.1
  done
}
await 'msg=listening' serve.log
first="$(sed -n 's/.*msg=listening url=\([^ ]*\).*/\1/p' serve.log)/v1/steering/europe"
mkdir www
curl -fsS --noproxy '*' "$first" >www/manifest.json
reload="$(sed 's/.*"RELOAD-URI":"\([^"]*\)".*/\1/' www/manifest.json)&_HLS_pathway=alpha&_HLS_throughput=5000000"

cat >nginx.conf <<EOF
daemon off;
worker_processes auto;
pid $dir/nginx.pid;
events {}
http {
  access_log off;
  keepalive_requests 1000000000;
  open_file_cache max=10;
  client_body_temp_path $dir/t; proxy_temp_path $dir/t; fastcgi_temp_path $dir/t; uwsgi_temp_path $dir/t; scgi_temp_path $dir/t;
  server { listen $static reuseport; root $dir/www; default_type application/json; }
}
EOF
nginx -e stderr -c "$dir/nginx.conf" &
pids+=($!)
await . nginx.pid
curl -fsS --noproxy '*' "http://$static/manifest.json" | cmp - www/manifest.json

measure() {
  wrk -t1 -c64 -d"${seconds}s" "$2" >wrk.txt
  if grep -E 'Non-2xx|Socket errors' wrk.txt >&2; then exit 1; fi
  awk '/^Requests\/sec/ {print $2}' wrk.txt >>"$1.txt"
}
for _ in $(seq "$rounds"); do
  measure nginx "http://$static/manifest.json"
  measure first "$first"
  measure reload "$reload"
done

median() { sort -n "$1.txt" | awk '{rate[NR] = $1} END {print rate[int((NR + 1) / 2)]}'; }
echo "$(wc -c <www/manifest.json) bytes, 64 connections, median of $rounds rounds of $seconds s"
awk -v nginx="$(median nginx)" -v first="$(median first)" -v reload="$(median reload)" 'BEGIN {
  printf "nginx, static file  %7.0f requests/s\n", nginx
  printf "steering, first     %7.0f requests/s  %3.0f%%\n", first, 100 * first / nginx
  printf "steering, reload    %7.0f requests/s  %3.0f%%\n", reload, 100 * reload / nginx
  exit (first < 0.4 * nginx || reload < 0.4 * nginx)
}'
