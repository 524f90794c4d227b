//! The elements of a model, by kind. An element that is neither known nor ignorable is a mistake.

use super::{Read, fault, shortened};

pub type Node<'a> = roxmltree::Node<'a, 'a>;

/// They say nothing of how the model moves. Units are not converted in SBML either.
const IGNORED: [&str; 6] = [
    "notes",
    "annotation",
    "message",
    "listOfUnitDefinitions",
    "listOfCompartmentTypes",
    "listOfSpeciesTypes",
];

pub fn name<'a>(node: Node<'a>) -> &'a str {
    node.tag_name().name()
}

/// Those of the core, and `<math>`. Any other namespace is that of a package that is not required.
pub fn children<'a>(node: Node<'a>, known: &[&str]) -> Read<Vec<Node<'a>>> {
    let mut all = Vec::new();
    for child in node.children().filter(Node::is_element) {
        if IGNORED.contains(&name(child))
            || child.tag_name().namespace() != node.tag_name().namespace() && name(child) != "math"
        {
            continue;
        } else if !known.contains(&name(child)) {
            return fault(child, format!("SBML has no such element in a `<{}>`", name(node)));
        }
        all.push(child);
    }
    Ok(all)
}

/// The one child of each of these names, if there is one.
pub fn parts<'a, const N: usize>(node: Node<'a>, names: [&str; N]) -> Read<[Option<Node<'a>>; N]> {
    let mut found = [None; N];
    for child in children(node, &names)? {
        let k = names.iter().position(|own| *own == name(child)).unwrap_or(0);
        if found[k].replace(child).is_some() {
            return fault(child, format!("there is only one of these in a `<{}>`", name(node)));
        }
    }
    Ok(found)
}

pub fn items<'a>(list: Option<Node<'a>>, known: &[&str]) -> Read<Vec<Node<'a>>> {
    list.map_or(Ok(Vec::new()), |list| children(list, known))
}

/// The expression in a `<math>`. Level 3 Version 2 lets that be left out, and the element then does nothing.
pub fn content(math: Option<Node<'_>>) -> Read<Option<Node<'_>>> {
    let mut all = math.iter().flat_map(Node::children).filter(Node::is_element);
    match (all.next(), all.next()) {
        (_, Some(second)) => fault(second, "a `<math>` holds only one expression"),
        (only, None) => Ok(only),
    }
}

/// That of an element which has nothing else.
pub fn math(node: Node<'_>) -> Read<Option<Node<'_>>> {
    content(parts(node, ["math"])?[0])
}

pub fn text<'a>(node: Node<'a>, key: &str) -> Read<&'a str> {
    node.attribute(key).map_or_else(
        || fault(node, format!("this needs the attribute `{key}`")),
        |text| Ok(text.trim()),
    )
}

pub fn id(node: Node<'_>) -> Read<&str> {
    let id = text(node, "id")?;
    let is_word = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if !is_word || id.bytes().next().is_none_or(|first| first.is_ascii_digit()) {
        return fault(
            node,
            "an id is made of ASCII letters, digits and `_`, and starts with no digit",
        );
    }
    Ok(id)
}

pub fn flag(node: Node<'_>, key: &str, default: bool) -> Read<bool> {
    match node.attribute(key).map(str::trim) {
        None => Ok(default),
        Some("true" | "1") => Ok(true),
        Some("false" | "0") => Ok(false),
        Some(other) => {
            fault(node, format!("`{key}` is {:?}, but must be true or false", shortened(other)))
        }
    }
}

pub fn number(node: Node<'_>, key: &str) -> Read<Option<f64>> {
    let Some(text) = node.attribute(key) else { return Ok(None) };
    match text.trim().parse() {
        Ok(value) => Ok(Some(value)),
        Err(_) => fault(node, format!("`{key}` is {:?}, but must be a number", shortened(text))),
    }
}

pub struct Reaction<'a> {
    pub node: Node<'a>,
    /// Each with whether it is a product.
    pub references: Vec<(Node<'a>, bool)>,
    pub modifiers: Vec<Node<'a>>,
    /// Only one that changes nothing may have none.
    pub law: Option<Node<'a>>,
    pub locals: Vec<Node<'a>>,
}

impl<'a> Reaction<'a> {
    fn read(node: Node<'a>) -> Read<Self> {
        if flag(node, "fast", false)? {
            return fault(
                node,
                "fast reactions are not supported; give this one large rate constants, and `fast=\"false\"`",
            );
        }
        let [reactants, products, modifiers, law] =
            parts(node, ["listOfReactants", "listOfProducts", "listOfModifiers", "kineticLaw"])?;
        let [math, old, new] = law.map_or(Ok([None; 3]), |law| {
            parts(law, ["math", "listOfParameters", "listOfLocalParameters"])
        })?;
        let mut references = Vec::new();
        for (list, is_product) in [(reactants, false), (products, true)] {
            references.extend(
                items(list, &["speciesReference"])?.into_iter().map(|each| (each, is_product)),
            );
        }
        let law = content(math)?;
        if law.is_none() && !references.is_empty() {
            return fault(node, "this reaction has no kinetic law, so its rate is not known");
        }
        let locals = [items(old, &["parameter"])?, items(new, &["localParameter"])?].concat();
        Ok(Self {
            node,
            references,
            modifiers: items(modifiers, &["modifierSpeciesReference"])?,
            law,
            locals,
        })
    }
}

pub struct Document<'a> {
    pub model: Node<'a>,
    pub is_level_3: bool,
    pub functions: Vec<Node<'a>>,
    /// The compartments, the species and the parameters.
    pub quantities: Vec<Node<'a>>,
    pub initial_assignments: Vec<Node<'a>>,
    pub rules: Vec<Node<'a>>,
    pub constraints: Vec<Node<'a>>,
    pub reactions: Vec<Reaction<'a>>,
    pub events: Vec<Node<'a>>,
}

impl<'a> Document<'a> {
    pub fn read(root: Node<'a>) -> Read<Self> {
        if name(root) != "sbml" {
            return fault(root, "an SBML file starts with `<sbml>`");
        } else if !matches!(text(root, "level")?, "2" | "3") {
            return fault(root, "only Levels 2 and 3 of SBML are read");
        }
        let is_required = |each: &roxmltree::Attribute<'_, '_>| {
            each.name() == "required" && !matches!(each.value().trim(), "false" | "0")
        };
        if let Some(package) = root.attributes().find(is_required) {
            let address = package.namespace().unwrap_or_default();
            let package = shortened(address.rsplit('/').nth(1).unwrap_or(address));
            return fault(
                root,
                format!("this requires the package `{package}`, and only the core of SBML is read"),
            );
        }
        let [Some(model)] = parts(root, ["model"])? else {
            return fault(root, "this has no `<model>`");
        };
        let [
            functions,
            compartments,
            species,
            parameters,
            initial,
            rules,
            constraints,
            reactions,
            events,
        ] = parts(
            model,
            [
                "listOfFunctionDefinitions",
                "listOfCompartments",
                "listOfSpecies",
                "listOfParameters",
                "listOfInitialAssignments",
                "listOfRules",
                "listOfConstraints",
                "listOfReactions",
                "listOfEvents",
            ],
        )?;
        let quantities = [
            items(compartments, &["compartment"])?,
            items(species, &["species"])?,
            items(parameters, &["parameter"])?,
        ];
        Ok(Self {
            model,
            is_level_3: text(root, "level")? == "3",
            functions: items(functions, &["functionDefinition"])?,
            quantities: quantities.concat(),
            initial_assignments: items(initial, &["initialAssignment"])?,
            rules: items(rules, &["assignmentRule", "rateRule", "algebraicRule"])?,
            constraints: items(constraints, &["constraint"])?,
            reactions: items(reactions, &["reaction"])?
                .into_iter()
                .map(Reaction::read)
                .collect::<Read<_>>()?,
            events: items(events, &["event"])?,
        })
    }
}
