"""The intermediate representation: names resolved, strata inferred, flows and trackers derived."""
