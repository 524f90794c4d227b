//! Events, and constraints as events that only take note.

use super::build::{call, imported, variable};
use super::definitions::Definitions;
use super::document::{self, Document, Node, flag, name};
use super::mathml::{Purpose, Reader};
use super::symbols::{Rule, Symbols};
use super::{Places, Read, fault};
use crate::map::Set;
use crate::notation::Operator::{Divide, Multiply};
use crate::notation::{CAPTURE, EventOptions};
use crate::syntax::{Expr, Statement, StatementKind, Trigger};

pub struct Event<'a> {
    node: Node<'a>,
    name: String,
    condition: Expr,
    options: EventOptions,
    delay: Option<Expr>,
    priority: Option<Expr>,
    uses_trigger_values: bool,
    assignments: Vec<(usize, Expr)>,
}

/// One without a trigger never fires, and is left out.
pub fn read<'a>(
    symbols: &mut Symbols<'a>,
    document: &Document<'a>,
    reader: &mut Reader<'a>,
    places: &mut Places<'_>,
) -> Read<Vec<Event<'a>>> {
    let (mut events, mut names) = (Vec::new(), Set::default());
    for (number, &node) in (1..).zip(&document.events).chain((1..).zip(&document.constraints)) {
        let is_constraint = name(node) == "constraint";
        let [trigger, delay, priority, list] = match is_constraint {
            true => [Some(node), None, None, None],
            false => {
                document::parts(node, ["trigger", "delay", "priority", "listOfEventAssignments"])?
            }
        };
        let Some((trigger, math)) = trigger.zip(trigger.map_or(Ok(None), document::math)?) else {
            continue;
        };
        let options = EventOptions {
            lapses: !flag(trigger, "persistent", true)?,
            fires_at_start: !flag(trigger, "initialValue", !is_constraint)?,
        };
        let (at, purpose) = (
            places.of(node),
            if options.fires_at_start { Purpose::FirstTrigger } else { Purpose::Trigger },
        );
        let condition = reader.trigger(
            symbols,
            math,
            if is_constraint { Purpose::Negated } else { purpose },
            at,
        )?;
        let mut value = |symbols: &Symbols<'a>, holder: Option<Node<'a>>| {
            let math = holder.map_or(Ok(None), document::math)?;
            math.map(|math| reader.value(symbols, math, &[], at)).transpose()
        };
        let (delay, priority, mut assignments) =
            (value(symbols, delay)?, value(symbols, priority)?, Vec::new());
        for assignment in document::items(list, &["eventAssignment"])? {
            let k = symbols.target(assignment, "variable", &[])?;
            let Some(value) = value(symbols, Some(assignment))? else { continue };
            if matches!(symbols.all[k].rule.0, Rule::Assignment(_))
                || symbols.all[k].assigners.last() == Some(&events.len())
            {
                return fault(assignment, "an assignment rule, or this event, sets this already");
            }
            symbols.all[k].assigners.push(events.len());
            assignments.push((k, value));
        }
        let mut own = if node.has_attribute("id") {
            document::id(node)?.to_owned()
        } else {
            format!("{}{number}", name(node))
        };
        while !names.add(own.clone()) {
            own.push('_');
        }
        events.push(Event {
            node,
            name: own,
            condition: if is_constraint { condition.denied() } else { condition },
            options,
            delay,
            priority,
            uses_trigger_values: flag(node, "useValuesFromTriggerTime", true)?,
            assignments,
        });
    }
    Ok(events)
}

impl Event<'_> {
    /// Whether a value can change between when event `number` is triggered and when it acts.
    fn may_change(&self, number: usize, value: &Expr, symbols: &Symbols<'_>) -> bool {
        let is_changed = |k: usize| {
            matches!(symbols.all[k].rule.0, Rule::Algebraic(_))
                || symbols.all[k].assigners.iter().any(|&other| other != number)
        };
        // With a priority, it may be triggered again while it waits, and then acts twice.
        self.delay.is_some() || self.priority.is_some() || symbols.depends_on(value, &is_changed)
    }

    pub fn statement(
        self,
        number: usize,
        all: &mut Definitions<'_>,
        places: &mut Places<'_>,
    ) -> Statement {
        let (at, symbols, mut values, mut body) =
            (places.of(self.node), &all.symbols, Vec::new(), Vec::new());
        for (k, value) in &self.assignments {
            let is_captured = self.uses_trigger_values && self.may_change(number, value, symbols);
            values.push((
                *k,
                if is_captured { call(CAPTURE, vec![value.clone()], at) } else { value.clone() },
            ));
        }
        let new_value =
            |k: usize| values.iter().find(|each| each.0 == k).map(|each| each.1.clone());
        for (k, value) in &values {
            let size = symbols.varying_compartment(*k).map(|compartment| all.mention(compartment));
            body.push((*k, size.map_or(value.clone(), |size| value.clone().with(Multiply, size))));
        }
        // A species keeps its amount when its compartment changes, even if its state is a concentration.
        for (k, own) in
            symbols.all.iter().enumerate().filter(|each| matches!(each.1.rule.0, Rule::Rate(_)))
        {
            let Some(species) = own.species.filter(|species| species.means_concentration) else {
                continue;
            };
            if let Some(size) = new_value(species.compartment) {
                let before = new_value(k).unwrap_or(all.mention(k));
                body.retain(|each| each.0 != k);
                body.push((
                    k,
                    before.with(Multiply, all.mention(species.compartment)).with(Divide, size),
                ));
            }
        }
        let assign = |(k, value): (usize, Expr)| {
            let (left, right) = (variable(all.state(k), at), all.resolved(value, false));
            Statement { kind: StatementKind::Equation { left, right }, at }
        };
        let body = body.into_iter().map(assign).collect();
        let [delay, priority] =
            [self.delay, self.priority].map(|each| each.map(|each| all.resolved(each, false)));
        let trigger = Trigger::When(all.resolved(self.condition, false), delay);
        Statement {
            kind: StatementKind::Event {
                name: imported(&self.name, at),
                trigger,
                options: self.options,
                priority,
                body,
            },
            at,
        }
    }
}
