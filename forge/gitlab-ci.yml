# Copy this into .gitlab-ci.yml, and set two variables:
#
# - GIT_TSDB_URL is the address of your copy of git-tsdb.
# - TABLES_TOKEN is a project access token with the scopes `read_api` and `write_repository`. Make it a protected
#   variable, so that only the default branch gets it.
#
# A merge request's pipeline runs that request's own copy of this file. So the job that has the token runs after a push to
# the default branch, and the other one only reads.
.tables:
  image: rust:1.95
  variables:
    GIT_DEPTH: "0"
  before_script:
    - git clone --quiet --depth 1 "$GIT_TSDB_URL" /tmp/git-tsdb
    - cargo install --locked --path /tmp/git-tsdb
  artifacts:
    when: always
    paths: [tables.md]

review-tables:
  extends: .tables
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event" && $CI_MERGE_REQUEST_SOURCE_PROJECT_ID == $CI_MERGE_REQUEST_PROJECT_ID
  script:
    - /tmp/git-tsdb/forge/review-tables --summary tables.md -- "$CI_MERGE_REQUEST_TARGET_BRANCH_NAME" "$CI_MERGE_REQUEST_SOURCE_BRANCH_NAME"
  artifacts:
    expose_as: Changes by record

merge-into-requests:
  extends: .tables
  rules:
    - if: $CI_PIPELINE_SOURCE == "push" && $CI_COMMIT_BRANCH == $CI_DEFAULT_BRANCH
  script:
    - apt-get update -qq && apt-get install -y -qq jq
    - |
      curl --silent --fail --header "PRIVATE-TOKEN: $TABLES_TOKEN" --output requests.json \
        "$CI_API_V4_URL/projects/$CI_PROJECT_ID/merge_requests?state=opened&per_page=100&target_branch=$CI_DEFAULT_BRANCH"
      jq --raw-output '.[] | select(.source_project_id == .target_project_id) | .source_branch' requests.json >branches
      mapfile -t branches <branches
      git remote set-url origin "$CI_SERVER_PROTOCOL://tables:$TABLES_TOKEN@$CI_SERVER_FQDN/$CI_PROJECT_PATH.git"
      /tmp/git-tsdb/forge/review-tables --merge --summary tables.md -- "$CI_DEFAULT_BRANCH" "${branches[@]}"
