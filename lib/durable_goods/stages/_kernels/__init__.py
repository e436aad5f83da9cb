"""The compiled loops. They see only arrays, so a change of formula compiles nothing."""
