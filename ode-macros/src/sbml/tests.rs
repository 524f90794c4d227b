use std::path::PathBuf;

/// What a file expands to, with its path left out.
fn expanded(bytes: &[u8]) -> String {
    let name = format!("ode-macros-{}-{:?}.xml", std::process::id(), std::thread::current().id());
    let path: PathBuf = std::env::temp_dir().join(name);
    std::fs::write(&path, bytes).unwrap();
    let text = at_path(path.to_str().unwrap());
    std::fs::remove_file(path).unwrap();
    text
}

fn at_path(path: &str) -> String {
    let source = format!("[::ode_core] struct Model from {path:?};");
    // The stack is as large as rustc's.
    let thread = std::thread::Builder::new().stack_size(8 << 20);
    let text = thread.spawn(move || crate::expand(source.parse().unwrap()).to_string());
    text.unwrap().join().unwrap().replace(&path.escape_debug().to_string(), "FILE")
}

fn model(body: &str) -> String {
    format!(
        r#"<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
<listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
<listOfSpecies><species id="glucose" name="µ" compartment="c" initialAmount="1"/></listOfSpecies>
<listOfParameters><parameter id="a" value="1"/><parameter id="b" constant="false"/></listOfParameters>
{body}
</model></sbml>"#
    )
}

fn math(inner: &str) -> String {
    format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{inner}</math>"#)
}

fn rule(kind: &str, variable: &str, inner: &str) -> String {
    format!(r#"<{kind}Rule variable="{variable}">{}</{kind}Rule>"#, math(inner))
}

fn rules(all: &[String]) -> String {
    model(&format!("<listOfRules>{}</listOfRules>", all.join("\n")))
}

#[track_caller]
fn assert_one_error(text: &str, words: &[&str]) {
    let errors: Vec<&str> = text.split("compile_error").skip(1).collect();
    assert!(
        matches!(errors[..], [only] if words.iter().all(|word| only.contains(word))),
        "{words:?} {errors:?}"
    );
}

#[test]
fn each_mistake_is_one_error_with_its_element_file_and_line() {
    let b = |inner: &str| rules(&[rule("assignment", "b", inner)]);
    let delay = r#"<apply><csymbol definitionURL="http://www.sbml.org/sbml/symbols/delay"/><ci>a</ci><cn>1</cn></apply>"#;
    let reaction = |attributes: &str| {
        let reactants =
            r#"<listOfReactants><speciesReference species="glucose"/></listOfReactants>"#;
        model(&format!(
            r#"<listOfReactions><reaction id="r" {attributes}>{reactants}</reaction></listOfReactions>"#
        ))
    };
    let package = r#"xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" level"#;
    let recursion = format!(
        r#"<listOfFunctionDefinitions><functionDefinition id="f">{}</functionDefinition></listOfFunctionDefinitions><listOfRules>{}</listOfRules>"#,
        math("<lambda><apply><ci>f</ci></apply></lambda>"),
        rule("rate", "b", "<apply><ci>f</ci></apply>"),
    );
    let late = format!(
        r#"<listOfEvents><event id="e"><trigger>{}</trigger><delay>{}</delay></event></listOfEvents>"#,
        math("<true/>"),
        math("<cn>-1</cn>")
    );
    for (file, words) in [
        (b(delay), ["line 5", "<csymbol>", "`delay()`"]),
        (reaction(r#"fast="true""#), ["line 5", "<reaction id=", "fast"]),
        (reaction(""), ["line 5", "<reaction id=", "no kinetic law"]),
        (model("").replacen("level=", &format!("{package}="), 1), ["line 1", "<sbml>", "`comp`"]),
        (model("").replace(r#"level="3""#, r#"level="1""#), ["line 1", "<sbml>", "Levels 2 and 3"]),
        (b("<ci>glucoze</ci>"), ["line 5", "<ci>", "did you mean `glucose`?"]),
        (b("<apply><sin/></apply>"), ["line 5", "<sin>", "0 arguments"]),
        (b("<cn>one</cn>"), ["line 5", "<cn>", "no number"]),
        (
            rules(&[rule("assignment", "b", "<ci>a</ci>"), rule("assignment", "a", "<ci>b</ci>")]),
            ["line 6", "<assignmentRule", "cycle"],
        ),
        (
            rules(&[rule("rate", "b", "<cn>1</cn>"), rule("rate", "b", "<cn>2</cn>")]),
            ["line 6", "<rateRule", "already"],
        ),
        (
            rules(&[rule("algebraic", "", "<ci>a</ci>")]),
            ["line 5", "<algebraicRule", "overdetermined"],
        ),
        (model("<listOfRule/>"), ["line 5", "<listOfRule>", "no such element"]),
        (model("<listOfRules>"), ["line 6", "well-formed", "listOfRules"]),
        (
            model("").replace(r#"id="b""#, r#"id="b c""#),
            ["line 4", "<parameter id=", "ASCII letters"],
        ),
        (model("").replace(r#"id="b""#, r#"id="c""#), ["line 4", "<parameter id=", "taken"]),
        (model(&recursion), ["line 5", "<apply>", "call itself"]),
        (
            b(&("<apply><factorial/>".repeat(300) + "<cn>1</cn>" + &"</apply>".repeat(300))),
            ["line 5", "<apply>", "too deep"],
        ),
        (model(&late), ["line 5", "<event id=", "negative"]),
        (
            format!("<!DOCTYPE sbml [\n<!ENTITY e SYSTEM \"other.xml\">]>{}", model("&e;")),
            ["line 2", "ENTITY", "not expanded"],
        ),
        (model(&"<notes>".repeat(100_000)), ["line 5", "nest", "400"]),
    ] {
        assert_one_error(&expanded(file.as_bytes()), &[&words[..], &["FILE"]].concat());
    }
    assert_one_error(&expanded(b"\n\xff"), &["line 2", "UTF-8"]);
    assert_one_error(&at_path("no/such.xml"), &["cannot read `FILE`", "Cargo.toml"]);
    assert_one_error(&at_path("src"), &["not a file"]);
    assert_one_error(&expanded(&vec![b' '; 33 << 20]), &["32 MiB"]);
}

#[test]
fn files_as_people_save_them_give_one_model() {
    let plain = rules(&[rule("rate", "b", r#"<cn type="e-notation">2<sep/>-1</cn>"#)]);
    let expected = expanded(plain.as_bytes());
    assert!(!expected.contains("compile_error") && expected.contains("db/dt = 0.2"));
    let declared = |encoding: &str| format!("<?xml version='1.0' encoding='{encoding}'?>{plain}");
    let wide = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        (mark.to_owned() + &declared("UTF-16")).encode_utf16().flat_map(bytes).collect()
    };
    let prefixed = plain.replace('<', "<s:").replace("<s:/", "</s:").replace("xmlns=", "xmlns:s=");
    let noted = plain.replace(
        "<model>",
        "<model><!-- <a> --><notes><p>a > b</p></notes><annotation><![CDATA[<]]></annotation>",
    );
    let optional = plain.replace("<model>", r#"<model><x:listOfLayouts xmlns:x="layout"/>"#);
    let variants: [Vec<u8>; 11] = [
        format!("\u{feff}{plain}").into(),
        wide("\u{feff}", u16::to_le_bytes),
        wide("\u{feff}", u16::to_be_bytes),
        wide("", u16::to_le_bytes),
        declared("ISO-8859-1").chars().map(|c| c as u8).collect(),
        plain.replace('\n', "\r\n").into(),
        format!("<!DOCTYPE sbml>{plain}").into(),
        plain.replace(">2<", "> 2<!-- two --> <").into(),
        prefixed.into(),
        noted.into(),
        optional.into(),
    ];
    for (k, variant) in variants.iter().enumerate() {
        assert!(expanded(variant) == expected, "variant {k}");
    }
}

#[test]
fn long_chains_and_deep_sums_are_read() {
    let count = 2000;
    let parameters: String = (0..count).map(|k| format!(r#"<parameter id="p{k}"/>"#)).collect();
    let next = |k| {
        if k + 1 < count {
            format!("<apply><sin/><ci>p{}</ci></apply>", k + 1)
        } else {
            "<ci>glucose</ci>".to_owned()
        }
    };
    let chain =
        rules(&Vec::from_iter((0..count).map(|k| rule("assignment", &format!("p{k}"), &next(k)))));
    assert!(
        !expanded(
            chain
                .replace("<listOfParameters>", &format!("<listOfParameters>{parameters}"))
                .as_bytes()
        )
        .contains("compile_error")
    );
    let sum = "<apply><plus/>".repeat(390) + "<ci>b</ci>" + &"<ci>a</ci></apply>".repeat(390);
    assert!(!expanded(rules(&[rule("rate", "b", &sum)]).as_bytes()).contains("compile_error"));
}

#[test]
fn a_name_stays_text() {
    let text = expanded(model("").replace('µ', "&lt;b&gt;[x](y)&#10;```").as_bytes());
    assert!(text.contains(r#"doc = "&#60;b&#62;&#91;x&#93;&#40;y&#41; &#96;&#96;&#96;""#));
}
