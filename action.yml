name: git-tsdb
description: Check the tables of pull requests, show their changes by record, and merge them by record
inputs:
  target:
    description: The branch that the pull requests are for. It must be the one that is checked out.
    required: true
  branches:
    description: The pull requests, one on each line. Each is a branch of this repository, or refs/pull/N/head, as for a fork.
    required: true
  merge:
    description: With "true", merge the target into each branch by record, and push that. A refs/pull/N/head is only reviewed.
    default: "false"
  merge-into-target:
    description: >-
      The full hash of the commit that you have reviewed. If the one request in `branches` is still at that commit, merge
      it into the target by record, and push that. It can't be combined with `merge`.
    default: ""
runs:
  using: composite
  steps:
    - name: Build git-tsdb, unless an earlier step has installed it
      shell: bash
      run: |
        if ! command -v git-tsdb >/dev/null; then
          cargo install --locked --path "$GITHUB_ACTION_PATH" --root "$RUNNER_TEMP/git-tsdb"
          echo "$RUNNER_TEMP/git-tsdb/bin" >>"$GITHUB_PATH"
        fi
    - name: Review the tables
      shell: bash
      # A branch's name is someone else's text, so it reaches the shell only through a variable.
      env:
        TARGET: ${{ inputs.target }}
        BRANCHES: ${{ inputs.branches }}
        MERGE: ${{ inputs.merge }}
        REVIEWED: ${{ inputs.merge-into-target }}
      run: |
        arguments=(-- "$TARGET")
        if [ "$MERGE" = true ]; then arguments=(--merge "${arguments[@]}"); fi
        if [ -n "$REVIEWED" ]; then arguments=(--merge-into-target "$REVIEWED" "${arguments[@]}"); fi
        while IFS= read -r branch; do
          if [ -n "$branch" ]; then arguments+=("$branch"); fi
        done <<<"$BRANCHES"
        "$GITHUB_ACTION_PATH/forge/review-tables" "${arguments[@]}"
