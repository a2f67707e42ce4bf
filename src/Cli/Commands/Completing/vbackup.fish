function __vbackup_suggest
    set -l words (commandline -opc)
    set -l word (commandline -ct | string unescape)
    set -g __vbackup_suggestions (command vbackup completion fish -- $words[2..-1] "$word" 2> /dev/null)
    set -q __vbackup_suggestions[1]
end
complete -c vbackup -n __vbackup_suggest -f -a '$__vbackup_suggestions'
