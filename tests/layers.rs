//! The folders of `ode-core` are layers: each imports only those that `lib.rs` declares before it.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// The first name of each path that leaves the layer, in a file that is `depth` modules inside it.
/// A list in braces has none, and so fails.
fn roots(code: &str, depth: usize) -> Vec<&str> {
    let escapes = ["crate::".to_owned(), "super::".repeat(depth + 1)];
    let mut found = Vec::new();
    for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
        // An exported macro runs in the user's crate, and one that is indented in an inline module.
        let escapes = &escapes[..if line.starts_with(' ') { 1 } else { 2 }];
        for rest in escapes.iter().flat_map(|escape| line.split(escape).skip(1)) {
            found.extend(rest.split(|c: char| !c.is_alphanumeric() && c != '_').next());
        }
    }
    found.retain(|root| *root != "__private");
    found
}

#[test]
fn each_layer_imports_only_those_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("ode-core/src");
    let lib = fs::read_to_string(source.join("lib.rs")).unwrap();
    let layers: Vec<&str> =
        lib.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    assert!(layers.len() > 10, "{layers:?}");
    let mut faults = Vec::new();
    for (height, layer) in layers.iter().enumerate() {
        for file in sources(&source.join(layer)).iter().filter(|file| !file.ends_with("tests.rs")) {
            let inside = file.strip_prefix(&source).unwrap();
            let depth = inside.components().count() - 1 - usize::from(file.ends_with("mod.rs"));
            let code = fs::read_to_string(file).unwrap();
            let upward = roots(&code, depth).into_iter().filter(|x| !layers[..=height].contains(x));
            faults.extend(upward.map(|root| format!("{} imports `{root}`", inside.display())));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_way_out_of_a_layer_is_seen() {
    let code =
        "use crate::a::B;\nuse super::C;\nuse super::super::d::E;\n// crate::f\nuse crate::{G};";
    assert_eq!(roots(code, 1), ["a", "d", ""]);
}
