# Copy this to .github/workflows/tables.yml, and put the name of your copy of git-tsdb in place of OWNER/git-tsdb.
#
# GitHub starts no `pull_request` workflow for a request that has conflicts. Both of these events run this file as the
# target branch has it, and check out only that branch.
name: Tables
on:
  pull_request_target:
    branches: [main]
  push:
    branches: [main]
permissions:
  contents: write
  pull-requests: read
jobs:
  tables:
    # A branch in a fork can't be pushed to.
    if: github.event_name == 'push' || github.event.pull_request.head.repo.full_name == github.repository
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          ref: main
          fetch-depth: 0
      - name: Find the branch of this request, or after a push, those of all open ones
        id: find
        env:
          GH_TOKEN: ${{ github.token }}
          BRANCH: ${{ github.head_ref }}
        run: |
          own='.[] | select(.isCrossRepository | not) | .headRefName'
          branches=${BRANCH:-$(gh pr list --base main --limit 1000 --json headRefName,isCrossRepository --jq "$own")}
          # No branch has a space in its name, so none can end this block.
          printf 'branches<<no more\n%s\nno more\n' "$branches" >>"$GITHUB_OUTPUT"
      - uses: OWNER/git-tsdb@main
        with:
          target: main
          branches: ${{ steps.find.outputs.branches }}
          merge: "true"
