# Sourced by the examples: a scratch repository that ignores your git config, and a way to show each step.

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1 GIT_PAGER=cat GIT_MERGE_AUTOEDIT=no
unset GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE
git init -q -b main
git config user.name Example
git config user.email example@example.com

say() { printf '\n# %s\n' "$1"; }
run() { printf '$ %s\n' "$1"; eval "$1" 2>&1; }
# For a step that is meant to stop.
stops() { if run "$1"; then echo "That should have stopped." >&2; exit 1; fi; }
