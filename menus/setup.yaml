title: SETUP
header: The problem's start and its files
entries:
  - key: number_of_variables
    label: number of variables
    help: >-
      How many decision variables the problem has. It must agree with the start and with the
      constraints. 0 takes the count from the start.
  - key: initial_point_file
    label: initial point file
    help: >-
      A file with one number for each variable, in the problem's folder or the work folder.
      Name the final point file here to start where the last run ended. Leave it empty to use
      x0 from problem.py.
  - key: keep_record
    label: keep record
    help: >-
      With yes, the rows of the table, your changes of parameters and the estimates are added
      to the record file.
  - key: record_file
    label: record file
    help: >-
      The text file that keeps the record, in the work folder. It is written only if keep
      record is yes.
  - key: final_point_file
    label: final point file
    help: >-
      The file in the work folder that gets the answer when you leave, in full precision.
  - key: seed
    label: seed
    help: >-
      The same seed gives the same run, however you pause it. Try another to see how much of
      the answer is chance.
  - key: generator
    label: generator
    help: >-
      The source of random numbers. Keep numpy. 1988 is the original program's generator: it
      is a poor one, ignores the seed, and serves only to replay the guide's run.
  - key: maximize
    label: maximize
    help: >-
      With yes, F is a gain, and the run looks for its highest value. F is always shown with
      your own sign.
  - key: on_failure
    label: on failure
    help: >-
      What a call does that raises an error or gives no finite number. stop ends the run there.
      skip passes over it, and keeps away from where it happens; F is then the mean over the
      calls that worked.
  - key: workers
    label: workers
    help: >-
      How many calls are made at once, each in a process of its own. It pays from a few
      milliseconds a call.
