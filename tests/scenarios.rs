//! Scenario files, and the limits on a job.
