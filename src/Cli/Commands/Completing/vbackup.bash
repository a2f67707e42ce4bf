# shellcheck shell=bash
_vbackup() {
  local word suggestion words=()
  # bash splits --name=db into three words, and leaves quotes and backslashes in.
  for word in "${COMP_WORDS[@]:1:COMP_CWORD}"; do
    word=${word#[\"\']}
    [[ $word == = ]] || words+=("${word//\\/}")
  done
  [[ ${COMP_WORDS[COMP_CWORD]} != = ]] || words+=("")

  COMPREPLY=()
  while IFS= read -r suggestion; do
    [[ ${COMP_WORDS[COMP_CWORD]} == [\"\']* ]] || printf -v suggestion %q "$suggestion"
    COMPREPLY+=("$suggestion")
  done < <("${1/#\~/$HOME}" completion bash -- "${words[@]}" 2> /dev/null)
}
complete -o default -F _vbackup vbackup
