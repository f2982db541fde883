//! Imports, and source files as editors save them.

use attacca::{Compiler, Engine};

use crate::{Project, compiler, description, first_frame, options, samples};

const CLEAN: &str = "// Un réglage\nimport(\"côté/été.lib\");\nprocess = + ~ *(hslider(\"écho – €\n[unit:%]\", half, 0, 1, 0.1)); // fin\n";

#[test]
fn every_encoding_reads_as_the_clean_file() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{CLEAN}");
    let forms: [(&str, Vec<u8>); 10] = [
        ("byte-order mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked.replace('\n', "\r\n"), u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(CLEAN, u16::to_le_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(CLEAN).0.into()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("no-break spaces", CLEAN.replace(" =", "\u{202f}=").replace(' ', "\u{a0}").into()),
        ("no final newline", CLEAN.trim_end().into()),
        ("an end-of-file mark", format!("{CLEAN}\x1a").into()),
    ];
    let project = Project::new(&[("à.dsp", CLEAN), ("côté/été.lib", "half = 0.5;")]);
    let result = || {
        let compiled = project.compiled("à.dsp");
        (description(&compiled), samples(compiled))
    };
    let clean = result();
    assert_eq!(clean.0["ui"][0]["items"][0]["address"], "/à/écho_–_€");
    assert_eq!(clean.1[0][..3], [1.0, 2.5, 4.25]);
    for (form, bytes) in forms {
        project.write("à.dsp", bytes);
        assert_eq!(result(), clean, "{form}");
    }
}

#[test]
fn a_message_holds_nothing_that_a_terminal_obeys() {
    let project = Project::new(&[("a.dsp", "process = library(\"\x1b[2J\u{202e}\u{9b}.lib\").x;")]);
    let message = project.refusal("a.dsp");
    assert!(message.contains("cannot find") && !message.contains(['\x1b', '\u{202e}', '\u{9b}']), "{message:?}");
}

#[test]
fn two_files_may_import_each_other() {
    let files = [
        ("a.dsp", r#"import("sub/b.dsp"); one = 1; process = two;"#),
        ("sub/b.dsp", r#"import("../a.dsp"); two = one + 1;"#),
    ];
    assert_eq!(first_frame(Project::new(&files).compiled("a.dsp")), [2.0]);
}

#[test]
fn components_and_libraries_take_substitutions() {
    let main =
        r#"c = component("b.dsp"); process = c, c[k = 5;], library("b.dsp")[k = 7;].process, component("f.dsp")(3);"#;
    let files = [
        ("a.dsp", main),
        ("b.dsp", r#"import("k.lib"); process = twice;"#),
        ("k.lib", "k = 1; twice = k * 2;"),
        ("f.dsp", "process(x) = -x;"),
    ];
    assert_eq!(first_frame(Project::new(&files).compiled("a.dsp")), [2.0, 10.0, 14.0, -3.0]);
}

#[test]
fn a_component_that_contains_itself_is_refused() {
    let project = Project::new(&[("a.dsp", r#"process = component("a.dsp") + 1;"#)]);
    assert!(project.refusal("a.dsp").contains("contains itself"));
}

#[test]
fn imports_are_looked_for_beside_the_importer_first() {
    let project = Project::new(&[
        ("a.dsp", r#"import("x.lib"); import("y.lib"); process = x, y, z;"#),
        ("x.lib", "x = 1;"),
        ("z.lib", "z = 0;"),
        ("libs/x.lib", "x = 0;"),
        ("libs/y.lib", r#"y = 2; import("z.lib");"#),
        ("libs/z.lib", "z = 3;"),
    ]);
    let mut compiler = Compiler::new(options(|it| it.include = vec![project.path("libs")]));
    assert_eq!(first_frame(compiler.compile(project.path("a.dsp")).unwrap()), [1.0, 2.0, 3.0]);
    assert!(["y.lib", "libs/y.lib"].iter().all(|name| compiler.files().contains(&project.path(name))));
}

#[test]
fn the_sample_rate_is_not_capped() {
    let mut compiler = Compiler::new(options(|it| it.sample_rate = 384_000));
    let compiled = compiler.compile_source("a.dsp", r#"import("stdfaust.lib"); process = ma.SR * 100000;"#);
    assert_eq!(first_frame(compiled.unwrap()), [384e8]);
}

#[test]
fn a_changed_library_is_read_again() {
    let project = Project::new(&[("a.dsp", r#"import("k.lib"); process = k;"#)]);
    let mut compiler = compiler(Engine::Interp);
    // The padding makes the compiler drop what it has kept, now and then.
    for k in 10..40 {
        project.write("k.lib", format!("k = {k};{}", " ".repeat(20_000)));
        assert_eq!(first_frame(compiler.compile(project.path("a.dsp")).unwrap()), [f64::from(k)]);
    }
}

#[test]
fn one_compiler_serves_both_precisions() {
    let project = Project::new(&[
        ("a.dsp", r#"import("n.lib"); process = par(i, n, 0);"#),
        ("n.lib", "singleprecision n = 1; doubleprecision n = 2;"),
    ]);
    let (mut compiler, path) = (compiler(Engine::Interp), project.path("a.dsp"));
    assert_eq!(compiler.compile::<f32>(&path).unwrap().outputs(), 1);
    assert_eq!(compiler.compile::<f64>(&path).unwrap().outputs(), 2);
}

#[test]
fn faults_in_a_library_are_shown_there() {
    let project = Project::new(&[("a.dsp", "import(\"k.lib\");\nprocess = b;")]);
    for (library, words) in [
        ("a = 1\nb = 2;", ["k.lib:2:1", "is a `;` missing"]),
        ("a = f[1;\nb = 2;", ["k.lib:1:7", "expected a definition"]),
        ("b = c;", ["--> a.dsp:2:11", "k.lib:1:5"]),
        ("b = 1; process = 2;", ["`process` is defined twice", "k.lib:1:8"]),
        ("import(\"atacca.lib\");", ["cannot find `atacca.lib`", "did you mean `attacca.lib`?"]),
    ] {
        project.write("k.lib", library);
        let message = project.refusal("a.dsp").replace(project.path("").to_str().unwrap(), "");
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}
