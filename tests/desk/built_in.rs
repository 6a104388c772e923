//! `example` and `completions`.

use std::path::Path;

use crate::support::sandbox::Sandbox;

#[test]
fn every_example_is_listed_with_its_first_comment_and_printed_as_it_is() {
    let sandbox = Sandbox::new("");
    let list = sandbox.sdmc("example").succeeded().stdout;
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let entries = ["", "papers"].map(|folder| examples.join(folder).read_dir());
    let files = entries.into_iter().flatten().flatten().map(|entry| entry.unwrap().path());
    let jobs: Vec<_> = files.filter(|file| file.extension() == Some("toml".as_ref())).collect();
    assert!(jobs.len() >= 2);
    for job in jobs {
        let text = std::fs::read_to_string(&job).unwrap();
        let name = job.strip_prefix(&examples).unwrap().with_extension("").display().to_string();
        let line = list.lines().find(|line| line.starts_with(&format!("{name} "))).unwrap();
        assert!(line.ends_with(text.lines().next().unwrap().strip_prefix("# ").unwrap()), "{line}");
        assert_eq!(sandbox.sdmc(&format!("example {name}")).succeeded().stdout, text);
    }
    sandbox.sdmc("example asain").failed(2, &["no example \"asain\"", "asian, "]);
}

#[test]
fn an_example_says_how_to_get_the_file_that_it_reads() {
    let sandbox = Sandbox::new("");
    let printed = sandbox.sdmc("example book").succeeded();
    assert!(printed.stderr.contains("sdmc example book.csv > book.csv"), "{}", printed.stderr);
    sandbox.write("job.toml", printed.stdout);
    sandbox.write("book.csv", sandbox.sdmc("example book.csv").succeeded().stdout);
    sandbox.sdmc("check job.toml").succeeded();
}

#[cfg(unix)]
#[test]
fn bash_completes_a_command_and_its_flags() {
    let sandbox = Sandbox::new("");
    sandbox.write("script", sandbox.sdmc("completions bash").succeeded().stdout);
    let complete = |words: &str| {
        let mut bash = sandbox.program("bash");
        bash.arg("-c").arg(format!(
            "source ./script; COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _sdmc sdmc \"${{COMP_WORDS[COMP_CWORD]}}\" \"${{COMP_WORDS[COMP_CWORD-1]}}\"; echo \"${{COMPREPLY[@]}}\""
        ));
        crate::support::sandbox::Finished::of(bash).succeeded().stdout
    };
    assert_eq!([complete("sdmc ver"), complete("sdmc gc --del")], ["verify\n", "--delete\n"]);
    sandbox.sdmc("completions dos").failed(2, &["zsh", "fish"]);
}
