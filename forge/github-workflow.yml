# Copy this to .github/workflows/tables.yml, and put the name of your copy of git-tsdb in place of OWNER/git-tsdb.
#
# GitHub starts no `pull_request` workflow for a request that has conflicts, so a push and a maintainer start this one too.
# Both jobs check out only main.
name: Tables
on:
  pull_request:
    branches: [main]
  push:
    branches: ["**"]
  workflow_dispatch:
    inputs:
      request:
        description: The number of the pull request to review
        required: true
      commit:
        description: To merge the request into main, the full hash of the commit that you have reviewed
permissions:
  contents: read
jobs:
  # This job only reads, so it also serves a request from a fork.
  review:
    if: github.event_name == 'pull_request' || (github.event_name == 'workflow_dispatch' && !inputs.commit)
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          ref: main
          fetch-depth: 0
      - uses: OWNER/git-tsdb@main
        with:
          target: main
          branches: refs/pull/${{ github.event.pull_request.number || inputs.request }}/head

  # Only someone who may write to the repository can start this job.
  merge:
    if: github.event_name == 'push' || inputs.commit
    runs-on: ubuntu-latest
    permissions:
      contents: write
      pull-requests: read
    steps:
      - name: Find the request that was named, that of the pushed branch, or after a push to main, all open ones
        id: find
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
          NUMBER: ${{ inputs.request }}
        run: |
          open_requests() { gh pr list --base main --limit 1000 --json number,headRefName,isCrossRepository "$@"; }
          if [ -n "$NUMBER" ]; then
            requests=refs/pull/$NUMBER/head
          elif [ "$GITHUB_REF_NAME" = main ]; then
            requests=$(open_requests --jq '.[] | if .isCrossRepository then "refs/pull/\(.number)/head" else .headRefName end')
          else
            requests=$(open_requests --head "$GITHUB_REF_NAME" --jq '.[] | select(.isCrossRepository | not) | .headRefName')
          fi
          # No branch has a space in its name, so none can end this block.
          printf 'requests<<no more\n%s\nno more\n' "$requests" >>"$GITHUB_OUTPUT"
      - uses: actions/checkout@v7
        if: steps.find.outputs.requests
        with:
          ref: main
          fetch-depth: 0
          # The job's own token may not write workflows, and its push starts no checks. This optional secret lifts both limits.
          token: ${{ secrets.TABLES_TOKEN || github.token }}
      - uses: OWNER/git-tsdb@main
        if: steps.find.outputs.requests
        with:
          target: main
          branches: ${{ steps.find.outputs.requests }}
          merge: ${{ github.event_name == 'push' }}
          merge-into-target: ${{ inputs.commit }}
