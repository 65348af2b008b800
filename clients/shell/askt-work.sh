#!/usr/bin/env bash
# Evaluate an askt study's candidates over HTTP until it finishes, then print the study as JSON. Needs curl and jq.
#
# COMMAND gets a candidate's values as further arguments, in the order of the variables, and by name as JSON on its
# standard input. The last line that it prints is a number, or a JSON object of outputs. An exit status other than 0
# fails the candidate. The variables ASKT_WORKER, ASKT_LEASE (in seconds) and ASKT_GIVE_UP_AFTER are the options.
# shellcheck disable=SC2016 # the variables in single quotes are jq's
set -uo pipefail

stop() { printf 'askt: %s\n' "$1" >&2; exit 1; }
field() { jq --raw-output --compact-output "$@" <<<"$answer"; }

# try_call PATH PATIENCE [BODY] repeats a request until it is answered, or for PATIENCE seconds; -1 is for ever.
# It sets $answer and $status, and $problem if it fails.
try_call() {
    local first_failure='' pause=0.1 options=(--disable --silent --show-error --globoff --max-time 120)
    [[ $url =~ ^https?://(localhost|127(\.[0-9]+){3}|\[::1\])(:|/|$) ]] && options+=(--noproxy '*')
    [[ ${ASKT_TLS_CA-} ]] && options+=(--cacert "$ASKT_TLS_CA")
    [[ ${ASKT_TLS_CLIENT_CERT-} ]] && options+=(--cert "$ASKT_TLS_CLIENT_CERT" --key "${ASKT_TLS_CLIENT_KEY-}")
    (($# > 2)) && options+=(--data-binary @-)
    while true; do
        status=$(curl "${options[@]}" --header "@$scratch/headers" --output "$scratch/answer" --write-out '%{http_code}' \
            --url "$url/v1/studies/$study$1" <<<"${3-}" 2>"$scratch/errors") || status=0
        ((status)) && answer=$(<"$scratch/answer") || answer=''
        ((status == 200)) && return
        if problem=$(field --exit-status 'select(.reason) | .error' 2>/dev/null) && [[ $problem ]]; then
            ((status == 503)) || return 1
        else
            problem="no answer from $url (status $status) $(<"$scratch/errors")"
            ((status == 0 || status == 408 || status == 429 || status >= 500)) || return 1
        fi
        [[ ! $first_failure && $2 == -1 ]] && printf 'askt: retrying until the server has %s: %s\n' "$3" "$problem" >&2
        : "${first_failure:=$SECONDS}"
        ((interrupted || ($2 >= 0 && SECONDS - first_failure >= $2))) && return 1
        sleep "$pause"
        pause=1.$((RANDOM % 10)) # at random, so that workers do not return all at once
    done
}

# post ROUTE PATIENCE FIELDS adds the study's uid and the worker's name to the fields.
post() { try_call "/$1" "$2" "{$identity, $3}"; }
tell() { post tell -1 "\"skip_conflicts\": true, \"results\": $1"; }
tell_held() { [[ $held == '[]' ]] || tell "$held" || stop "$problem"; held='[]'; }
give_up() { stop "the first $failures evaluations all failed, the last with: $cause"; }

# result_of LINE prints the result that a command's last line stands for. jq would write infinity as the largest finite
# number, and round a long integer, so the first becomes a text and the second passes through jq as a marked one.
result_of() {
    jq --raw-input --raw-output --exit-status --argjson id "$id" --argjson objectives "$objectives" '
        def mark_long_integers: gsub("(?<text>\"(?:[^\"\\\\]|\\\\.)*\")|(?<![\\w.+-])(?<long>-?[1-9]\\d{15,})(?![\\w.])";
            .text // "\"\\u0000\(.long)\"");
        def unmark: gsub("\"\\\\u0000(?<long>-?\\d+)\""; .long);
        def name_infinities: (.. | numbers | select(isinfinite)) |= if . > 0 then "Infinity" else "-Infinity" end;
        def unbeatable: {minimize: "-Infinity", maximize: "Infinity"}[.];
        def result: [to_entries[] | select(.value == ($objectives[.key] // empty | unbeatable))] as [$infinite]
            | if $infinite then {$id, failure: "the objective \($infinite.key) is \($infinite.value)"}
              else {$id, outputs: .} end;
        if test("\\{") then mark_long_integers | fromjson | objects | name_infinities | result
        else fromjson | numbers | select(isnan or isinfinite | not) | {$id, value: .} end | tojson | unmark' <<<"$1"
}

# evaluate COMMAND... tells the result of the candidate in $answer, or else sets $problem and fails.
evaluate() {
    local value values=() last result
    while IFS= read -r -d '' value; do values+=("$value"); done < <(field -j '.candidates[0].params[] | "\(.)\u0000"')
    field '.candidates[0].params' >"$scratch/params"
    last=$("$@" "${values[@]}" <"$scratch/params" 2>"$scratch/log" | awk 'NF {last = $0} END {print last}')
    local code=$?
    cat "$scratch/log" >&2
    ((code == 0)) || { problem="exit status $code: $(tail -c 3000 "$scratch/log")"; return 1; }
    problem="the last line is no number or JSON object: ${last:0:1000}"
    result=$(result_of "$last" 2>/dev/null) || return 1
    tell "$result" && return
    ((status == 400)) || stop "could not store $result: $problem"
    return 1
}

(($# >= 3)) || stop "usage: ${0##*/} URL STUDY COMMAND [ARGUMENT ...]"
[[ $1 =~ ^https?:// ]] || stop "the URL is http://host:port, as given to 'askt serve --http-listen', not $1"
command -v curl >/dev/null || stop 'curl is not installed'
study=$(jq --raw-output --null-input --arg name "$2" '$name | @uri') || stop 'jq is not installed'
url=${1%/} run="shell-$HOSTNAME-$$-$RANDOM$RANDOM" lease=${ASKT_LEASE:-3600} give_up_after=${ASKT_GIVE_UP_AFTER:-8}
[[ $lease$give_up_after =~ ^[0-9]+$ ]] || stop 'ASKT_LEASE and ASKT_GIVE_UP_AFTER are whole numbers'
worker=${ASKT_WORKER:-$run} identity='' interrupted=0 held='[]' failures=0 asks=0 holding_back=$((give_up_after > 0))
shift 2
scratch=$(mktemp -d) || exit
trap '[[ $identity ]] && post release 0 "\"lost\": false"; rm -rf "$scratch"' EXIT
trap 'interrupted=1' INT TERM
# In a file, because every user of this machine can read a command's arguments.
read -r token <<<"${ASKT_TOKEN-}"
printf '%s\n' 'Content-Type: application/json' ${token:+"Authorization: Bearer $token"} >"$scratch/headers"

try_call '' 10 || stop "$problem"
budget=$(field .budget) objectives=$(field .objectives)
identity=$(field --arg worker "$worker" '{uid, $worker} | tojson[1:-1]')
[[ ! ${ASKT_WORKER-} ]] || post release 60 '"lost": true' || stop "$problem"

# Failures are held back until the first success, so that a command that cannot work spends no budget.
while ((!interrupted)); do
    [[ $held == '[]' ]] && wait=30 || wait=1
    post ask 60 "\"lease_seconds\": $lease, \"wait_seconds\": $wait, \"request_id\": \"$run-$((++asks))\"" ||
        ((status == 503 || interrupted)) || stop "$problem"
    ((status == 200 && !interrupted)) || continue
    read -r state id <<<"$(field '"\(.status) \(.candidates[0].id // "")"')"
    if [[ $id ]]; then
        held=$(jq --compact-output --argjson id "$id" 'map(select(.id != $id))' <<<"$held")
        if evaluate "$@"; then
            holding_back=0
        elif ((!interrupted)); then
            cause=${problem:0:4000}
            held=$(jq --compact-output --argjson id "$id" --arg failure "$cause" '. + [{$id, $failure}]' <<<"$held")
            ((holding_back && ++failures >= give_up_after)) && give_up
        fi
        ((holding_back)) || tell_held
    elif [[ $held != '[]' && $state != paused ]]; then
        try_call /leases 60 || stop "$problem"
        alone=$(field --arg worker "$worker" 'all(.leases[]; .worker == $worker)')
        [[ $state == running && $alone == true ]] && ((failures >= 3 || failures >= budget)) && give_up
        tell_held
    elif [[ $state == finished ]]; then
        try_call '' 60 || stop "$problem"
        printf '%s\n' "$answer"
        exit
    fi
done
stop interrupted
