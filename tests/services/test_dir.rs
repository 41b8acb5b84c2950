//! Where real tools make a test's inputs.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use storage_tests::tools;
use tempfile::TempDir;

/// A scratch folder. Its folder `in` holds the inputs, and commands leave their result as `out`.
pub struct TestDir(TempDir);

impl TestDir {
    /// `needed` has a space between each two programs.
    pub fn with_tools(needed: &str, files: &[(&str, &[u8])]) -> Option<Self> {
        for tool in needed.split(' ') {
            tools::program(tool)?;
        }
        let dir = Self(tempfile::tempdir().unwrap());
        fs::create_dir(dir.path("in")).unwrap();
        for (path, content) in files {
            let path = dir.path("in").join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        Some(dir)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs shell commands in `in`, and returns what they print.
    pub fn run(&self, script: &str) -> String {
        let output = Command::new("sh")
            .args(["-ec", &format!("PATH=$PATH:/usr/sbin:/sbin; {script}")])
            .env("LC_ALL", "C.UTF-8")
            .current_dir(self.path("in"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{script}: {output:?}");
        String::from_utf8_lossy(&output.stdout).into()
    }

    /// Makes `out` anew. Some tools add an extension to a name that does not end in a dot.
    pub fn output_of(&self, script: &str) -> Vec<u8> {
        self.run(&format!("rm -f ../out ../wim\n{script}\n[ ! -e ../out. ] || mv ../out. ../out"));
        fs::read(self.path("out")).unwrap()
    }
}
