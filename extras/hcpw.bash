# shellcheck shell=bash
# Completion for hcpw(8).

_hcpw_words() {
    case $1 in
    '') echo check attach detach show metrics ping capture call agent reload compress decompress \
        estimate --version ;;
    check) echo --strict ;;
    show) echo pseudowires flows ldp circuits tunnels --json --brief ;;
    call) echo add remove ;;
    ping) echo --count --size --interval --timeout ;;
    capture) echo --write --count ;;
    compress) echo --scheme --kernel --contexts --loss-burst --header-checksum \
        --omit-header-checksum --no-reordering --framing --inner --bundle ;;
    decompress) echo --scheme --kernel --inner ;;
    estimate) echo --json --inner --bundle ;;
    esac
    [[ $1 == *compress || $1 == estimate ]] || echo --config
    echo --help
}

_hcpw() {
    local current=${COMP_WORDS[COMP_CWORD]} previous='' command='' word files=false words
    local takes_value='^(-[cnsiWw]|--(config|scheme|contexts|loss-burst|framing|bundle|count|size|interval|timeout|write))$'
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word != = ]] || continue
        [[ -n $command || $word == -* || $previous =~ $takes_value ]] || command=$word
        previous=$word
    done
    [[ $current != = ]] || current=''

    case $previous in
    -c | --config | -w | --write) files=true ;;
    --scheme) words='crtp ecrtp iphc rohc' ;;
    --loss-burst) words='0 1 2 3 4 5 6' ;;
    --framing) words='ethernet ppp tun gre udp udp6' ;;
    --contexts | --bundle | --count | --size | --interval | --timeout) words='' ;;
    *)
        words=$(_hcpw_words "$command")
        [[ $current == -* || ! $command =~ compress|estimate ]] || files=true
        ;;
    esac
    if $files; then
        compopt -o filenames 2> /dev/null || true
        mapfile -t COMPREPLY < <(compgen -f -- "$current")
    else
        mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
    fi
}

complete -F _hcpw hcpw
