//! Runs the rest of a test in a process of its own, to give it an environment.

use std::env;
use std::ffi::OsStr;
use std::process::Command;

const ARGUMENT_VARIABLE: &str = "STORAGE_TEST_ARGUMENT";

/// What the parent passed, if this process is the child.
pub fn argument() -> Option<String> {
    env::var(ARGUMENT_VARIABLE).ok()
}

/// Runs the current test again, with `variables` and `PATH` as its whole environment.
pub fn run(argument: &str, variables: &[(&str, &OsStr)]) {
    let thread = std::thread::current();
    let home = tempfile::tempdir().unwrap();
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", thread.name().unwrap()]).env_clear().env(ARGUMENT_VARIABLE, argument);
    command.envs(env::vars_os().filter(|(name, _)| name == "PATH" || name == "CI"));
    command.env("HOME", home.path()).env("AWS_EC2_METADATA_DISABLED", "true");
    let output = command.envs(variables.iter().copied()).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains("1 passed"), "{report}");
}

/// ssh finds its settings through the password file, so only a wrapper keeps it from the user's.
#[cfg(unix)]
pub fn run_with_private_ssh() {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    let Some(ssh) = storage_tests::tools::program("ssh") else { return };
    let folder = tempfile::tempdir().unwrap();
    let (wrapper, hosts) = (folder.path().join("ssh"), folder.path().join("known_hosts"));
    let script =
        format!("#!/bin/sh\nexec {ssh:?} -F none -o UserKnownHostsFile={hosts:?} \"$@\"\n");
    fs::write(&wrapper, script).unwrap();
    fs::set_permissions(&wrapper, fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", folder.path().display(), env::var("PATH").unwrap());
    run("", &[("PATH", path.as_ref())]);
}
