//! Gives the module a digest of its Rust sources, by which a study knows whether a stored run was made by the same code.
//! A digest of the compiled module would not do: it differs between the platforms of one cluster.

use std::path::{Path, PathBuf};
use std::{fs, io};

use sha2::{Digest, Sha256};

const FOLDERS: [&str; 2] = ["src", "../core/src"];
const LOCK_FILE: &str = "../../Cargo.lock";

fn add_sources(folder: &Path, digest: &mut Sha256) -> io::Result<()> {
    let mut paths =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<PathBuf>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            add_sources(&path, digest)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            digest.update(fs::read_to_string(path)?.replace("\r\n", "\n"));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    let mut digest = Sha256::new();
    for folder in FOLDERS {
        println!("cargo::rerun-if-changed={folder}");
        add_sources(Path::new(folder), &mut digest)?;
    }
    // Another release of the random generator may give other results for the same seed.
    println!("cargo::rerun-if-changed={LOCK_FILE}");
    let locked = fs::read_to_string(LOCK_FILE).unwrap_or_default().replace("\r\n", "\n");
    for package in locked.split("[[package]]\n").filter(|package| package.starts_with("name = \"rand\"")) {
        package.lines().take(2).for_each(|name_or_version| digest.update(name_or_version));
    }
    let hex: String = digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    println!("cargo::rustc-env=MISDIR_SOURCE_DIGEST={hex}");
    Ok(())
}
