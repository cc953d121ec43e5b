# Copy this into .gitlab-ci.yml, and set two variables:
#
# - GIT_TSDB_URL is the address of your copy of git-tsdb. A fork inherits no variables, so for forks, write it in here.
# - TABLES_TOKEN is a project access token with the scopes `read_api` and `write_repository`. Make it a protected
#   variable, so that only the default branch gets it.
#
# A request's pipeline runs that request's own copy of this file. So the jobs that have the token run on the default
# branch, and the other one only reads.
.tables:
  image: rust:1.95
  variables:
    GIT_DEPTH: "0"
    GIT_LFS_SKIP_SMUDGE: "1"
  before_script: []
  artifacts:
    when: always
    paths: [tables.md]

.install-git-tsdb: &install-git-tsdb
  - apt-get update -qq && apt-get install -y -qq git-lfs jq
  - git clone --quiet --depth 1 "$GIT_TSDB_URL" /tmp/git-tsdb
  - cargo install --locked --path /tmp/git-tsdb

.use-token: &use-token
  - git remote set-url origin "$CI_SERVER_PROTOCOL://tables:$TABLES_TOKEN@$CI_SERVER_FQDN/$CI_PROJECT_PATH.git"

# This job has no `rules`, so it joins the pipeline that your other jobs run in. A rule for merge requests would start a
# second pipeline, whose success could hide a failure of the first. If your own jobs have such a rule, give it the same.
review-tables:
  extends: .tables
  script:
    - if [ -n "$CI_COMMIT_TAG" ] || [ "$CI_COMMIT_BRANCH" = "$CI_DEFAULT_BRANCH" ]; then exit 0; fi
    - *install-git-tsdb
    - |
      remote=origin target=$CI_DEFAULT_BRANCH request=$CI_COMMIT_BRANCH
      if [ -n "$CI_MERGE_REQUEST_IID" ]; then
        target=$CI_MERGE_REQUEST_TARGET_BRANCH_NAME request=refs/merge-requests/$CI_MERGE_REQUEST_IID/head
        # A fork's pipeline runs in the fork, which has neither of the two.
        if [ "$CI_MERGE_REQUEST_PROJECT_ID" != "$CI_PROJECT_ID" ]; then
          remote=parent
          git config remote.parent.url "$CI_MERGE_REQUEST_PROJECT_URL.git"
        fi
      fi
      git fetch --quiet "$remote" "refs/heads/$target"
      git checkout --quiet --detach FETCH_HEAD
      /tmp/git-tsdb/forge/review-tables --remote "$remote" --summary tables.md -- "$target" "$request"
  artifacts:
    expose_as: Changes by record

# It merges the default branch into the project's own requests, and reviews those from forks.
merge-into-requests:
  extends: .tables
  rules:
    - if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    - *install-git-tsdb
    - *use-token
    - |
      curl --silent --fail --header "PRIVATE-TOKEN: $TABLES_TOKEN" --output /tmp/requests.json \
        "$CI_API_V4_URL/projects/$CI_PROJECT_ID/merge_requests?state=opened&per_page=100&target_branch=$CI_DEFAULT_BRANCH"
      jq --raw-output '.[] | if .source_project_id == .target_project_id then .source_branch
        else "refs/merge-requests/\(.iid)/head" end' /tmp/requests.json >/tmp/requests
      mapfile -t requests </tmp/requests
      /tmp/git-tsdb/forge/review-tables --merge --summary tables.md -- "$CI_DEFAULT_BRANCH" "${requests[@]}"

# Start a pipeline for the default branch by hand, with the request's number in TABLES_REQUEST, to review that request.
# With the full hash of the commit that you have reviewed in TABLES_COMMIT, the job merges it into the default branch.
review-or-merge-one-request:
  extends: .tables
  rules:
    - if: $CI_PIPELINE_SOURCE == "web" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH && $TABLES_REQUEST
  script:
    - *install-git-tsdb
    - *use-token
    - |
      /tmp/git-tsdb/forge/review-tables ${TABLES_COMMIT:+--merge-into-target "$TABLES_COMMIT"} --summary tables.md \
        -- "$CI_DEFAULT_BRANCH" "refs/merge-requests/$TABLES_REQUEST/head"
