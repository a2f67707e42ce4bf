#compdef vbackup
_vbackup() {
  local -a suggestions
  suggestions=(${(f)"$(${~words[1]} completion zsh -- "${(@Q)words[2,CURRENT-1]}" "${(Q)PREFIX}" 2> /dev/null)"})
  compadd -a suggestions || { compset -P '--*='; _files }
}

# From a file in fpath, this is the completion itself. Sourced, it only registers it.
if [[ $funcstack[1] == _vbackup ]]; then _vbackup "$@"; else compdef _vbackup vbackup; fi
