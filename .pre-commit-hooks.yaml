- id: git-tsdb
  name: check and compact DOTSV databases
  entry: git-tsdb hook pre-commit
  language: system
  pass_filenames: false
  always_run: true
  stages: [pre-commit]
- id: git-tsdb-merge
  name: check merged DOTSV databases
  entry: git-tsdb hook pre-merge-commit
  language: system
  pass_filenames: false
  always_run: true
  stages: [pre-merge-commit]
- id: git-tsdb-post-commit
  name: bring the index in step with compacted DOTSV databases
  entry: git-tsdb hook post-commit
  language: system
  pass_filenames: false
  always_run: true
  stages: [post-commit]
