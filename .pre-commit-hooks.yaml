- id: git-tsdb
  name: check and compact DOTSV databases
  entry: git-tsdb hook pre-commit
  language: system
  pass_filenames: false
  always_run: true
  verbose: true
  stages: [pre-commit]
- id: git-tsdb-merge
  name: check merged DOTSV databases
  entry: git-tsdb hook pre-merge-commit
  language: system
  pass_filenames: false
  always_run: true
  verbose: true
  stages: [pre-merge-commit]
- id: git-tsdb-pick
  name: check the tables of a rebase, cherry-pick or revert
  entry: git-tsdb hook prepare-commit-msg
  language: system
  pass_filenames: false
  always_run: true
  stages: [prepare-commit-msg]
# Nothing needs this one. It is here so that a configuration which names it stays valid.
- id: git-tsdb-post-commit
  name: git-tsdb has nothing to do after a commit
  entry: git-tsdb hook post-commit
  language: system
  pass_filenames: false
  always_run: true
  stages: [post-commit]
# These three are the first three for a machine without git-tsdb: pre-commit builds it, and fetches Rust if need be.
- id: git-tsdb-built
  name: check and compact DOTSV databases
  entry: git-tsdb hook pre-commit
  language: rust
  pass_filenames: false
  always_run: true
  verbose: true
  stages: [pre-commit]
- id: git-tsdb-merge-built
  name: check merged DOTSV databases
  entry: git-tsdb hook pre-merge-commit
  language: rust
  pass_filenames: false
  always_run: true
  verbose: true
  stages: [pre-merge-commit]
- id: git-tsdb-pick-built
  name: check the tables of a rebase, cherry-pick or revert
  entry: git-tsdb hook prepare-commit-msg
  language: rust
  pass_filenames: false
  always_run: true
  stages: [prepare-commit-msg]
