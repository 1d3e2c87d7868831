# Bash completion for faultline and faultlined. All that it offers is read from their --help.
# shellcheck shell=bash

# Reads the help of a command into the caller's `flags`, `takes` and `subcommands`.
_faultline_read_help() {
  local line section='' flag
  flags=() takes=() subcommands=()
  while IFS= read -r line; do
    if [[ $line == [!\ ]*: ]]; then
      section=$line
    elif [[ $line =~ ^\ \ (-[^ ]+)(\ ([^ ]+))? ]]; then
      # Such as "  -o,--output PLANT REQUIRED".
      local value=${BASH_REMATCH[3]} names=${BASH_REMATCH[1]}
      for flag in ${names//,/ }; do flags+=("$flag") takes[$flag]=$value; done
    elif [[ $section == Subcommands: && $line =~ ^\ \ ([a-z][^ ]*) ]]; then
      subcommands+=("${BASH_REMATCH[1]}")
    fi
  done < <("$@" --help 2>/dev/null)
}

# Completes a flag's value, given its form in the help, such as "a|b=a" or "any|FILE".
_faultline_offer_value() {
  local form=${1%%=*} current=$2 choice choices
  IFS='|' read -ra choices <<<"$form"
  for choice in "${choices[@]}"; do
    case $choice in
      DIR) compopt -o dirnames 2>/dev/null ;;
      FILE | PLANT | TEXT | OUT*) compopt -o default 2>/dev/null ;;
      *[!a-z_-]*) ;;
      "$current"*) COMPREPLY+=("$choice") ;;
    esac
  done
}

_faultline() {
  local current=${COMP_WORDS[COMP_CWORD]} command=("${1/#\~\//$HOME/}") flags subcommands word wanted=''
  local -A takes
  COMPREPLY=()
  _faultline_read_help "${command[@]}"
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if [[ $word == = ]]; then
      continue  # Bash splits --flag=value in three.
    elif [[ $wanted ]]; then
      wanted=
    elif [[ $word == -* ]]; then
      wanted=${takes[$word]-}
    elif [[ $word && " ${subcommands[*]} " == *" $word "* ]]; then
      command+=("$word")
      _faultline_read_help "${command[@]}"
    fi
  done

  if [[ $wanted ]]; then
    _faultline_offer_value "$wanted" "${current#=}"
  elif [[ $current == -* ]]; then
    mapfile -t COMPREPLY < <(compgen -W "${flags[*]}" -- "$current")
  elif ((${#subcommands[@]})); then
    mapfile -t COMPREPLY < <(compgen -W "${subcommands[*]}" -- "$current")
  else
    compopt -o default 2>/dev/null
  fi
  return 0
}

complete -F _faultline faultline faultlined
