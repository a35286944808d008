//! What scripts may reach. All the files are the test's own.

use std::fs;
use std::path::Path;

use alda::{Builder, Interpreter};
use tempfile::TempDir;

use crate::{assert_raises, builder};

/// A folder `granted` with `inside.csv`, beside `outside.csv` and a folder with a longer name.
fn tree() -> TempDir {
    let root = TempDir::new().unwrap();
    for file in ["granted/inside.csv", "granted-not/other.csv", "outside.csv", "outside.alda"] {
        let path = root.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "1,2\n").unwrap();
    }
    root
}

fn at(root: &Path, builder: Builder) -> Interpreter {
    let mut alda = builder.build();
    alda.set("root", root.to_str()).unwrap();
    alda.run("import facts, os, sys").unwrap();
    alda
}

const READS: [&str; 4] = ["open(path).read()", "facts.read(path)", "os.stat(path)", "os.path.getsize(path)"];
const WRITES: [&str; 6] = [
    "open(path, 'w').close()",
    "open(path, 'r+').close()",
    "open(path, 'a').close()",
    "facts.write(path, {(3, 4)})",
    "os.rename(path, path)",
    "os.remove(path)",
];

#[track_caller]
fn assert_refused(alda: &mut Interpreter, path: &str, uses: &[&str]) {
    for program in uses {
        assert_raises(alda.run(&format!("path = root + '/{path}'\n{program}")), "PermissionError");
    }
}

#[test]
fn nothing_is_granted_at_first() {
    let root = tree();
    let mut alda = at(root.path(), builder());
    assert_refused(&mut alda, "outside.csv", &[&READS[..], &WRITES[..]].concat());
    for program in ["os.listdir(root)", "os.getenv('PATH')", "import time\ntime.time()", "time.sleep(0.001)"]
    {
        assert_raises(alda.run(program), "PermissionError");
    }
    assert_raises(alda.run("sys.path.append(root)\nimport outside"), "ModuleNotFoundError");
}

#[test]
fn the_environment_and_the_clock_are_granted_apart() {
    let mut alda = builder().allow_environment().build();
    let name: String = alda.eval("import os\nos.getenv('CARGO_PKG_NAME')").unwrap();
    assert_eq!(name, env!("CARGO_PKG_NAME"));
    assert_raises(alda.run("import time\ntime.time()"), "PermissionError");
    assert!(builder().allow_clock().build().eval::<f64>("import time\ntime.time()").unwrap() > 0.0);
}

#[test]
fn a_folder_for_reading_cannot_be_changed() {
    let root = tree();
    let mut alda = at(root.path(), builder().allow_read(root.path().join("granted")));
    READS.iter().for_each(|read| alda.run(&format!("path = root + '/granted/inside.csv'\n{read}")).unwrap());
    assert_eq!(alda.eval::<Vec<String>>("os.listdir(root + '/granted')").unwrap(), ["inside.csv"]);
    assert_raises(alda.run("open(root + '/granted/absent')"), "FileNotFoundError");
    assert_refused(&mut alda, "granted/inside.csv", &WRITES);
    assert_refused(&mut alda, "granted/new", &["os.mkdir(path)", "facts.write_all(path, {'p': {1}})"]);
    assert_refused(&mut alda, "granted/new.pl", &["facts.write_all(path, {'p': {1}})"]);
}

#[test]
fn no_path_leaves_a_granted_folder() {
    let root = tree();
    let mut alda = at(root.path(), builder().allow_write(root.path().join("granted")));
    WRITES.iter().for_each(|write| alda.run(&format!("path = root + '/granted/new.csv'\n{write}")).unwrap());
    for path in [
        "outside.csv",
        "absent.csv",
        "granted/../outside.csv",
        "granted/a/../../outside.csv",
        "granted-not/other.csv",
    ] {
        assert_refused(&mut alda, path, &[&READS[..], &WRITES[..]].concat());
    }
    assert_refused(&mut alda, "moved.csv", &["os.rename(root + '/granted/inside.csv', path)"]);
}

#[cfg(unix)]
#[test]
fn no_link_leaves_a_granted_folder() {
    let root = tree();
    let granted = root.path().join("granted");
    let link = |name, target| std::os::unix::fs::symlink(target, granted.join(name)).unwrap();
    link("file.csv", "../outside.csv");
    link("folder", "..");
    link("dangling.csv", "../created.csv");
    link("module.alda", "../outside.alda");
    link("alias.csv", "inside.csv");
    let mut alda = at(root.path(), builder().allow_write(&granted).import_path(&granted));
    for path in
        ["granted/file.csv", "granted/folder/outside.csv", "granted/folder/new.csv", "granted/dangling.csv"]
    {
        assert_refused(&mut alda, path, &[&READS[..], &WRITES[..]].concat());
    }
    assert_raises(alda.run("import module"), "PermissionError");
    assert_raises(alda.run("facts.read_all(root + '/granted')"), "PermissionError");
    alda.run("open(root + '/granted/alias.csv').read()\nos.remove(root + '/granted/alias.csv')").unwrap();
    assert!(granted.join("inside.csv").exists() && !root.path().join("created.csv").exists());
}
