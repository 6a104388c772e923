//! The results that other versions of the program left for a job.
//!
//! A sweep's folder is named by a hash that covers the version, so no other version can work the name
//! out. But the store keeps each job's text, and a kept job that plans today's sweep is the same job.

use std::cmp::Reverse;

use serde_json::Value;

use super::jobs::{ENDED, SUBMITTED};
use super::{Store, folder_of, folders_of, job_record, plan_of};
use crate::Result;
use crate::format::{Maker, Outcome};
use crate::job::Source;
use crate::plan::Plan;

impl Store {
    /// The folders that a job has or would have, with the sweeps that other versions made of it.
    pub async fn folders_of_job(&self, source: &Source, plan: &Plan) -> Result<Vec<String>> {
        let mut folders = folders_of(&[plan.database_stages(), plan.stages()].concat());
        folders.extend(self.superseded(source, plan).await?.into_iter().map(|(folder, _)| folder));
        Ok(folders)
    }

    /// The finished sweeps of a job by other versions, the latest first, each with its folder.
    pub async fn superseded(&self, source: &Source, plan: &Plan) -> Result<Vec<(String, Outcome)>> {
        let mut sweeps = self.folders_of_kind("sweeps").await?;
        sweeps.sort_by_key(|folder| Reverse(folder.modified()));
        let (mut submissions, mut found) = (None, Vec::new());
        for folder in sweeps {
            let Some(record) = folder.last_record() else { continue };
            let outcome = self.sound_record::<Outcome>(&record).await?;
            let Some(outcome) = outcome.filter(|outcome| outcome.summary.maker != Maker::ours())
            else {
                continue;
            };
            let mut kept = job_record(&folder.name);
            if !folder.has(&kept) {
                if submissions.is_none() {
                    submissions = Some(self.submissions_by_sweep().await?);
                }
                let mut all = submissions.iter().flatten();
                let Some((_, submission)) = all.find(|(sweep, _)| *sweep == folder.name) else {
                    continue;
                };
                kept.clone_from(submission);
            }
            let Some(other) = source.with_text_of(self, &kept).await? else { continue };
            if other.text == source.text
                || plan_of(other).await.is_ok_and(|other| other.sweep() == plan.sweep())
            {
                found.push((folder.name, outcome));
            }
        }
        Ok(found)
    }

    /// For each job that a coordinator finished, its sweep's folder and its submission.
    async fn submissions_by_sweep(&self) -> Result<Vec<(String, String)>> {
        let mut submissions = Vec::new();
        for ended in self.list(ENDED).await? {
            let closure = self.sound_record::<Value>(&ended).await?.unwrap_or_default();
            let results = super::Blob::named_in(&closure).pop();
            if let Some(sweep) = results.as_ref().and_then(|file| folder_of(&file.name)) {
                submissions.push((sweep.into(), ended.replacen(ENDED, SUBMITTED, 1)));
            }
        }
        Ok(submissions)
    }
}
